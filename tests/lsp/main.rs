//! The language server, driven over its protocol as an editor drives it.

mod abilities;
mod asserts;
mod checking;
mod client;
mod design;
mod editor;
mod features;
mod files;
mod imports;
mod lifecycle;
mod limits;
mod live;
mod local_errors;
mod settings;
mod text;
mod typing;
mod usage;
mod views;

const VIRUS: &str = include_str!("../../examples/virus.sk");

/// `soon` is 1 - exp(-r).
const COIN: &str =
    "rate r = 1;\nnet = a :: (out(1)@self, r);\nformula soon = P=? [ F<=1 <1>@a ];\n";
const SOON_AT_RATE_1: &str = "0.632121";
const SOON_AT_RATE_2: &str = "0.864665";

/// Its chain has no end, and `crowded` needs all of it.
const INFINITE: &str = "\
rate fill = 2;
rate drain = 1;
process Fill = (out(1)@self, fill).Fill;
process Drain = (in(1)@self, drain).Drain;
net = a :: Fill | Drain;
formula crowded = S=? [ count(<1>@a) > 3 ];
";

/// Its 3,001 states are more than the tests' budget. `time` is 3000 / r.
const COUNTER: &str = "\
rate r = 1;
process C(!n) = if n < 3000 then busy(r).C(n + 1);
net = a :: C(0);
formula time = R{1}=? [ F deadlock ];
";
