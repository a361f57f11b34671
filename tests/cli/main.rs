//! The command line, through the real binary.

mod check;
mod design;
mod files;
mod fmt;
mod folders;
mod formats;
mod kernels;
#[cfg(unix)]
mod limits;
mod local_errors;
mod log;
mod measures;
mod modes;
mod sandbox;
mod shards;
mod sites;
#[cfg(unix)]
mod streams;

/// One step at rate `r`, so `soon` is 1 − e⁻ʳ.
const STEP: &str = "\
// Café
rate r = 2;
value DONE;
process Work = (out(DONE, \"ok\")@self, r).nil;
net = s :: Work;
formula soon = P=? [ F<=1 <DONE, \"ok\">@s ];
assert likely = P>0.5 [ F<=1 <DONE, _>@s ];
sweep growth = P=? [ F<=t <DONE, _>@s ] for r in {1, 2}, t in 1..3;
";

/// Up for three quarters of the time.
const SWITCH: &str =
    "// Café\nfail = 1.0;\nmend = 4 - 1;\nUp = (break, fail).Down';\nDown' = (fix, mend).Up;\nUp\n";

/// It has no finite chain.
const FLOOD: &str = "value JOB;\nprocess Source = (out(JOB)@self, 1).Source;\nnet = s :: Source;\n";
