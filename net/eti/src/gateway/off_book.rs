//! Requests about off-book trades (TES), as commands.

use uncross_core::{OtcId, OtcTrade};
use zerocopy::FromBytes;

use super::orders::{Sender, absent};
use super::*;
use crate::wire::values::{trade_report_type, trd_type};

const PARTITIONS_MAX: u32 = 1000;

/// An entry's PackageID and TESExecID. Like an OrderID, it ends in its partition.
pub(super) fn package_id(partition: u16, id: OtcId) -> U32 {
    let id = id.0.saturating_mul(PARTITIONS_MAX.into()).saturating_add(partition.into());
    u32::try_from(id).ok().into()
}

impl Gateway {
    pub(super) fn off_book(
        &mut self,
        connection: usize,
        template: u16,
        bytes: &[u8],
        origin: Origin,
    ) -> Result<Step, Fault> {
        let sender = Sender { directory: &self.directory, link: &self.links[connection], origin };
        let (step, report_id) = match template {
            ApproveTesTradeRequest::TEMPLATE => {
                let it: &ApproveTesTradeRequest = whole(bytes)?;
                report_type(it.trade_report_type, trade_report_type::ACCEPT)?;
                let (partition, id) = sender.entry(it.package_id)?;
                sender.check_executor(&it.party_executing_firm, &it.party_executing_trader)?;
                it.fields().check_checks()?;
                let command = Command::ApproveOtc { origin, id, parties: it.fields().parties()? };
                (Step::Submit(partition, command), it.trade_report_id)
            }
            DeleteTesTradeRequest::TEMPLATE => {
                let it: &DeleteTesTradeRequest = whole(bytes)?;
                report_type(it.trade_report_type, trade_report_type::TRADE_REPORT_CANCEL)?;
                let (partition, id) = sender.entry(it.package_id)?;
                (Step::Submit(partition, Command::DeleteOtc { origin, id }), it.trade_report_id)
            }
            _ => {
                let (it, tail) = EnterTesTradeRequest::read(bytes).ok_or(wrong_length(bytes))?;
                (sender.enter_off_book(it, sides(it, tail)?)?, it.trade_report_id)
            }
        };
        self.links[connection].trade_report_id = Some(report_id).filter(|id| !id.get().is_empty());
        Ok(step)
    }
}

impl Sender<'_> {
    fn entry(&self, package_id: U32) -> Result<(u16, OtcId), Fault> {
        self.check_user()?;
        let id = package_id.get().ok_or(Fault::missing("PackageID"))?;
        let partition = (id % PARTITIONS_MAX) as u16;
        if !self.directory.partitions().contains(&partition) {
            return Err(Fault::value("PackageID", id, "is not an entry of this venue"));
        }
        Ok((partition, OtcId((id / PARTITIONS_MAX).into())))
    }

    fn enter_off_book(
        &self,
        request: &EnterTesTradeRequest,
        [first, second]: &[SideAlloc; 2],
    ) -> Result<Step, Fault> {
        const FIRM: &str = "PartyExecutingFirm";
        let route = self.route(request.security_id, request.market_segment_id)?;
        report_type(request.trade_report_type, trade_report_type::SUBMIT)?;
        absent("SettlCurrFxRate", request.settl_curr_fx_rate)?;
        let member = |side: &SideAlloc| self.directory.find_member(&side.party_executing_firm);
        let is_own = |side: &SideAlloc| member(side) == Some(self.link.session.member);
        let (own, other) = if is_own(first) { (first, second) } else { (second, first) };
        if !is_own(own) {
            return Err(Fault::new(FIRM, "of one side must be the sender's member"));
        }
        let counterparty = member(other).ok_or(Fault::new(FIRM, "is not a member"))?;
        let side = own.side.side()?.ok_or(Fault::missing("Side"))?;
        if (other.side, other.alloc_qty) != (side.opposite().into(), own.alloc_qty) {
            return Err(Fault::new("SideAllocGrp", "must be a buy and a sell of one AllocQty"));
        }
        let quantity = own.alloc_qty.units("AllocQty")?.ok_or(Fault::missing("AllocQty"))?;
        let price = request.last_px.price().ok_or(Fault::missing("LastPx"))?;
        let mut trade =
            OtcTrade::new(self.origin, route.instrument, side, counterparty, price, quantity);
        trade.settlement_date = request.settl_date.date("SettlDate")?;
        trade.large_in_scale = match request.trd_type.get() {
            Some(trd_type::OTC) => false,
            Some(trd_type::LIS) => true,
            Some(other) => return Err(Fault::value("TrdType", other, "is not served")),
            None => return Err(Fault::missing("TrdType")),
        };
        Ok(Step::Submit(route.partition, Command::EnterOtc(trade)))
    }
}

fn sides<'a>(request: &EnterTesTradeRequest, tail: &'a [u8]) -> Result<&'a [SideAlloc; 2], Fault> {
    let count = request.no_side_allocs.get().unwrap_or(u8::MAX);
    let fault = |problem| {
        Fault::value("NoSideAllocs", count, problem).because(reason::INCORRECT_NUMINGROUP_COUNT)
    };
    let sides = <[SideAlloc]>::ref_from_bytes_with_elems(tail, count.into())
        .map_err(|_| fault("does not agree with BodyLen").fatal())?;
    sides.try_into().map_err(|_| fault("must be 2: multilateral entry is not offered (TES-5)"))
}

fn report_type(field: U8, expected: u8) -> Result<(), Fault> {
    if field == expected.into() {
        Ok(())
    } else {
        Err(Fault::unserved("TradeReportType", field.get()))
    }
}
