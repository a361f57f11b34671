//! Every kernel that this processor can run, through the switch that forces it.

use std::io::Write;

use stoklaim_checker::Kernel;

use crate::sandbox::{BINARY, Run, Sandbox, finish};

/// Queues in a row. They are numbered regularly unless a `jump` scatters their neighbours, and have
/// hundreds of rates if `load` is not 0.
const QUEUES: &str = "const jump = 0; const load = 0;
    process Q(x, y, z) =
        if x < 19 then busy(1).Q(x + 1, y, z)
      + if x > 0 & y < 19 then busy(2 + load * (x + y / 20)).Q(x - 1, y + 1, z)
      + if y > 0 & z < 19 then busy(1.5).Q(x, y - 1, z + 1)
      + if z > 0 then busy(1.2).Q(x, y, z - 1)
      + busy(jump).Q((7 * y + 3) % 20, (11 * z + x) % 20, (13 * x) % 20);
    net = s :: Q(0, 0, 0);
    formula soon = P=? [ F<=5 Q(3, _, _)@s ];
    formula late = R{sum Q(_, _, !z)@s { z }}=? [ I=100 ];
    formula window = P=? [ G[1, 2] !(Q(_, 2, _)@s) ];
    formula mean = S=? [ Q(_, _, 0)@s ];";

fn run(kernel: &str, arguments: &str) -> Run {
    let sandbox = Sandbox::with(&[("a.sk", QUEUES)]);
    let mut command = sandbox.command(BINARY, &format!("--check a.sk --format json {arguments}"));
    command.env("STOKLAIM_KERNEL", kernel);
    finish(command, "")
}

#[test]
fn every_kernel_agrees_with_the_portable_one() {
    let kernels = Kernel::available();
    // Past the capture of the test's output, so that a run shows what it has left out.
    let names: Vec<&str> = kernels.iter().map(|kernel| kernel.name()).collect();
    writeln!(std::io::stderr(), "this processor tests only the kernels {names:?}").unwrap();
    for constants in ["", "--const jump=0.01", "--const load=0.01"] {
        let portable = run("portable", constants).exits(0).report();
        for name in &names[1..] {
            let own = run(name, constants).exits(0).report();
            for index in 0..4 {
                let [own, portable] = [&own, &portable].map(|report| {
                    ["lower", "upper"].map(|end| report["results"][index][end].as_f64().unwrap())
                });
                assert!(
                    own[0] <= portable[1] && portable[0] <= own[1],
                    "{name}: {own:?} {portable:?}"
                );
            }
        }
    }
}

#[test]
fn a_kernel_that_cannot_run_is_refused() {
    let foreign = if cfg!(target_arch = "aarch64") { "avx2" } else { "neon" };
    for name in [foreign, "fastest"] {
        run(name, "").exits(2).complains("STOKLAIM_KERNEL").complains("runs only portable");
    }
}
