//! The four market profiles, as data that the rules read.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Whose rules an instrument trades under.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Profile {
    /// The regulated market of the Bulgarian Stock Exchange.
    #[default]
    BseMain,
    /// Its multilateral trading facility, BSE International.
    BseMtf,
    /// Its growth market.
    Beam,
    /// Xetra, release 13.
    #[serde(rename = "xetra-13")]
    Xetra13,
}

impl Profile {
    /// Every profile.
    pub const ALL: &[Profile] =
        &[Profile::BseMain, Profile::BseMtf, Profile::Beam, Profile::Xetra13];

    /// The name in scenarios, files and output.
    pub fn name(self) -> &'static str {
        self.rules().name
    }

    /// Whether the day may have a trade-at-close phase (TAC-1).
    pub fn has_trade_at_close(self) -> bool {
        self.rules().trade_at_close
    }

    /// Whether orders may wait for a price elsewhere (STP-8).
    pub fn has_on_event_orders(self) -> bool {
        self.rules().xetra_order_types
    }

    pub(crate) fn rules(self) -> &'static Rules {
        match self {
            Profile::BseMain => &BSE_MAIN,
            Profile::BseMtf => &BSE_MTF,
            Profile::Beam => &BEAM,
            Profile::Xetra13 => &XETRA_13,
        }
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The rulebook's table of differences.
pub(crate) struct Rules {
    pub name: &'static str,
    /// ORD-8: the last day is this many days after entry.
    pub validity_days_max: Option<i32>,
    /// Market-to-limit, hidden, midpoint, `top`, `top+`, strike match, on-event, accept-surplus.
    pub xetra_order_types: bool,
    /// ORD-9
    pub only_intraday: bool,
    /// PHS-8, ORD-10
    pub end_of_day_auction: bool,
    /// INS-9
    pub odd_lots: bool,
    /// MOD-5
    pub renumbers: bool,
    /// CON-9
    pub cross_requests: bool,
    pub bond_icebergs: bool,
    pub day_icebergs_only: bool,
    /// ICE-2 and ICE-3, where otherwise ICE-4 and RGT-3 hold.
    pub peak_share_min: bool,
    /// ICE-10
    pub random_peaks: bool,
    /// VDO-3
    pub volume_discovery: bool,
    /// Whether an OCO's stop leg may have a limit.
    pub oco_stop_limit: bool,
    /// STP-7
    pub oco_stop_checked: bool,
    /// AUC-3, AUC-5 and AUC-7, where otherwise only limits are candidates and AUC-8 holds.
    pub every_tick_is_candidate: bool,
    /// AUC-14
    pub balancing: bool,
    /// TAC-1
    pub trade_at_close: bool,
    /// REF-6 to REF-8
    pub close_without_turnover: bool,
    /// SAF-6
    pub static_range_ends_interruption: bool,
    /// SAF-8
    pub extension_ends_by_itself: bool,
    /// SAF-10
    pub ranges_widen: bool,
    /// SAF-11
    pub reasonability: bool,
    /// SAF-12
    pub market_order_interruption: bool,
    /// MM-2, MM-6 and MM-8.
    pub registered_market_makers: bool,
    /// SUP-3 to SUP-5
    pub trade_cancellation: bool,
    /// SUP-6, SUP-7
    pub correction: Correction,
    /// SUP-9
    pub ex_price: bool,
    /// SUP-10
    pub privatisation: bool,
    /// SUP-12, SUP-13
    pub exchange_sells_ipo: bool,
    /// RGT-4, RGT-5
    pub rights_open_with_ipo: bool,
    /// TES
    pub otc: Otc,
}

/// Until when a trade can be corrected.
#[derive(Clone, Copy)]
pub(crate) enum Correction {
    Never,
    SameDay,
    /// Until this many minutes after noon.
    NextDayUntil(i64),
}

/// When off-book trades can be entered.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Otc {
    Never,
    /// From and until these minutes after noon.
    Between(i64, i64),
    /// With the freedoms of TES-4.
    AllDay,
}

const BSE_MTF: Rules = Rules {
    name: "bse-mtf",
    validity_days_max: Some(359),
    xetra_order_types: false,
    only_intraday: true,
    end_of_day_auction: false,
    odd_lots: false,
    renumbers: false,
    cross_requests: false,
    bond_icebergs: true,
    day_icebergs_only: false,
    peak_share_min: true,
    random_peaks: false,
    volume_discovery: false,
    oco_stop_limit: false,
    oco_stop_checked: true,
    every_tick_is_candidate: true,
    balancing: false,
    trade_at_close: true,
    close_without_turnover: true,
    static_range_ends_interruption: true,
    extension_ends_by_itself: true,
    ranges_widen: true,
    reasonability: true,
    market_order_interruption: false,
    registered_market_makers: true,
    trade_cancellation: true,
    correction: Correction::Never,
    ex_price: true,
    privatisation: false,
    exchange_sells_ipo: false,
    rights_open_with_ipo: false,
    otc: Otc::Never,
};

const BSE_MAIN: Rules = Rules {
    name: "bse-main",
    bond_icebergs: false,
    volume_discovery: true,
    trade_at_close: false,
    close_without_turnover: false,
    privatisation: true,
    otc: Otc::Between(-2 * 60, 5 * 60),
    ..BSE_MTF
};

const BEAM: Rules = Rules {
    name: "beam",
    validity_days_max: None,
    bond_icebergs: false,
    random_peaks: true,
    volume_discovery: true,
    close_without_turnover: false,
    correction: Correction::NextDayUntil(3 * 60 + 30),
    ex_price: false,
    exchange_sells_ipo: true,
    ..BSE_MTF
};

const XETRA_13: Rules = Rules {
    name: "xetra-13",
    validity_days_max: Some(359),
    xetra_order_types: true,
    only_intraday: false,
    end_of_day_auction: true,
    odd_lots: true,
    renumbers: true,
    cross_requests: true,
    bond_icebergs: true,
    day_icebergs_only: true,
    peak_share_min: false,
    random_peaks: false,
    volume_discovery: false,
    oco_stop_limit: true,
    oco_stop_checked: false,
    every_tick_is_candidate: false,
    balancing: true,
    trade_at_close: false,
    close_without_turnover: false,
    static_range_ends_interruption: false,
    extension_ends_by_itself: false,
    ranges_widen: false,
    reasonability: false,
    market_order_interruption: true,
    registered_market_makers: false,
    trade_cancellation: false,
    correction: Correction::SameDay,
    ex_price: false,
    privatisation: false,
    exchange_sells_ipo: false,
    rights_open_with_ipo: true,
    otc: Otc::AllDay,
};
