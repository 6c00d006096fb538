//! nfdump's names for the values of fields that hold codes. Filters read them, and output prints them.

/// Names with their values. A value with several names has its usual one first.
pub type Codes = &'static [(&'static str, u64)];

/// The values of `nat_event`, which are those of RFC 8158.
#[rustfmt::skip]
pub const NAT_EVENTS: Codes = &[
    ("INVALID", 0), ("ADD", 1), ("CREATE", 1), ("DELETE", 2), ("EXHAUST", 3), ("ADD44", 4),
    ("DEL44", 5), ("ADD64", 6), ("DEL64", 7), ("ADD44BIB", 8), ("DEL44BIB", 9), ("ADD64BIB", 10),
    ("DEL64BIB", 11), ("PEXHAUST", 12), ("QUOTAEXH", 13), ("ADDADDR", 14), ("DELADDR", 15),
    ("ADDPBLK", 16), ("DELPBLK", 17), ("THRESHLD", 18),
];

/// The values of `pf_action`.
#[rustfmt::skip]
pub const PF_ACTIONS: Codes = &[
    ("pass", 0), ("block", 1), ("scrub", 2), ("noscrub", 3), ("nat", 4), ("nonat", 5), ("binat", 6),
    ("nobinat", 7), ("rdr", 8), ("nordr", 9), ("synblock", 10), ("defer", 11), ("match", 12),
    ("divert", 13), ("rt", 14), ("afrt", 15),
];

/// The values of `pf_reason`.
#[rustfmt::skip]
pub const PF_REASONS: Codes = &[
    ("match", 0), ("bad-offset", 1), ("fragment", 2), ("short", 3), ("normalize", 4), ("memory", 5),
    ("bad-timestamp", 6), ("congestion", 7), ("ip-option", 8), ("proto-cksum", 9),
    ("state-mismatch", 10), ("state-insert", 11), ("state-limit", 12), ("src-limit", 13),
    ("synproxy", 14), ("translate", 15), ("no-route", 16),
];

/// The usual name of a value.
pub fn name(codes: Codes, value: u64) -> Option<&'static str> {
    codes.iter().find(|(_, known)| *known == value).map(|&(name, _)| name)
}

/// The value of a name, in any letter case.
pub fn value(codes: Codes, name: &str) -> Option<u64> {
    codes.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, value)| value)
}

/// AS numbers that name no network: AS_TRANS, which stands in for a number of four bytes where there
/// is room for two, and the last one, which some routers send when they know none.
pub const PLACEHOLDER_AS: [u64; 2] = [23_456, 4_294_967_295];
