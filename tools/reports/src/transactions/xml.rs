//! The text of a file: `auth.016` in ESMA's envelope (TXR-1).

use std::fmt::Display;

use jiff::Timestamp;
use quick_xml::escape::partial_escape;

pub(super) const END: &str = "</FinInstrmRptgTxRpt></Document></Pyld></BizData>\n";
const SCHEMAS: &str = "urn:iso:std:iso:20022:tech:xsd";

/// Elements, one after the other. A path has their names with `/` between.
#[derive(Default)]
pub(super) struct Xml(pub String);

impl Xml {
    pub(super) fn within<T>(&mut self, path: &str, content: impl FnOnce(&mut Xml) -> T) -> T {
        path.split('/').for_each(|name| self.0.extend(["<", name, ">"]));
        let result = content(self);
        path.rsplit('/').for_each(|name| self.0.extend(["</", name, ">"]));
        result
    }

    pub(super) fn text(&mut self, path: &str, text: impl Display) {
        self.within(path, |xml| xml.0 += &partial_escape(text.to_string()));
    }

    /// The currency must be three letters.
    pub(super) fn amount(&mut self, name: &str, amount: impl Display, currency: &str) {
        self.0 += &format!("<{name} Ccy=\"{currency}\">{amount}</{name}>");
    }
}

/// All that comes before a file's first record. Each party is a LEI or a country's code.
pub(super) fn start(id: &str, from: &str, to: &str) -> String {
    let mut header = Xml::default();
    for (role, party) in [("Fr", from), ("To", to)] {
        header.within(&format!("{role}/OrgId/Id/OrgId/Othr"), |xml| {
            xml.text("Id", party);
            if party.len() > 2 {
                xml.text("SchmeNm/Prtry", "LEI");
            }
        });
    }
    header.text("BizMsgIdr", id);
    header.text("MsgDefIdr", "auth.016.001.01");
    header.text("CreDt", format_args!("{:.0}", Timestamp::now()));
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<BizData xmlns=\"{SCHEMAS}:head.003.001.01\">\n\
        <Hdr><AppHdr xmlns=\"{SCHEMAS}:head.001.001.01\">{}</AppHdr></Hdr>\n\
        <Pyld><Document xmlns=\"{SCHEMAS}:auth.016.001.01\"><FinInstrmRptgTxRpt>\n",
        header.0
    )
}

/// The record that takes back a report by this firm and submitter (TXR-3).
pub(super) fn cancellation(reference: &str, [firm, submitter]: &[String; 2]) -> String {
    let mut xml = Xml::default();
    xml.within("Tx/Cxl", |xml| {
        xml.text("TxId", reference);
        xml.text("ExctgPty", firm);
        xml.text("SubmitgPty", submitter);
    });
    xml.0 + "\n"
}
