//! `--simulate`: one timed run, printed as it is drawn.

use std::io::{self, Write};

use serde_json::json;
use stoklaim_checker::{ActionView, Fault, Refusal, Simulator, StateView};

use super::arguments::{Arguments, Format};
use super::inputs;
use super::limits::Limits;
use super::output::{self, Stream};
use super::status::{Ending, Status};
use super::workspace::Workspace;
use crate::present::{count, number, printable};

const DEFAULT_STEPS: u64 = 100;

enum End {
    Deadlock,
    Steps,
    Until,
    Limit(String),
    Fault(Fault),
}

pub fn run(arguments: &Arguments, limits: &Limits) -> Ending {
    let workspace =
        Workspace::load(vec![inputs::one(&arguments.paths[0], arguments)], arguments, limits);
    let refuse = |fault: Fault| {
        workspace.refuse(
            0,
            &Refusal { message: fault.message.clone(), faults: vec![fault], limit: None },
        )
    };
    let mut simulator = Simulator::new(workspace.program(0)?, arguments.seed).map_err(refuse)?;
    let last_step = arguments.steps.or(arguments.until.is_none().then_some(DEFAULT_STEPS));
    let budget = limits.budget();
    simulator.set_budget(&budget);

    let mut log = Log {
        out: output::stdout(),
        is_json: arguments.format == Format::Json,
        steps: 0,
        time: 0.0,
    };
    log.start(arguments.seed, &simulator.state())?;
    let end = loop {
        let (choice, delay) = match (simulator.draw(), budget.check()) {
            (Ok(None), _) => break End::Deadlock,
            _ if last_step == Some(log.steps) => break End::Steps,
            (_, Err(stop)) => break End::Limit(stop.to_string()),
            (Err(fault), _) => break End::Fault(fault),
            (Ok(Some(drawn)), Ok(())) => drawn,
        };
        if let Some(until) = arguments.until.filter(|&until| log.time + delay > until) {
            log.time = until;
            break End::Until;
        }
        match simulator.take(choice) {
            Ok(Some(action)) => log.step(delay, &action, &simulator.state())?,
            Ok(None) => break End::Deadlock,
            Err(fault) => break End::Fault(fault),
        }
    };
    log.end(&end)?;
    match end {
        End::Fault(fault) => Err(refuse(fault)),
        End::Limit(_) => Ok(Status::Undecided),
        _ => Ok(Status::Success),
    }
}

struct Log {
    out: Stream,
    is_json: bool,
    steps: u64,
    time: f64,
}

impl Log {
    fn start(&mut self, seed: u64, state: &StateView) -> io::Result<()> {
        let state = state.to_string();
        if self.is_json {
            return write!(
                self.out,
                r#"{{"version":1,"seed":{seed},"initial":{},"steps":["#,
                json!(state)
            );
        }
        writeln!(self.out, "{:12} {}", 0, printable(&state))
    }

    fn step(&mut self, delay: f64, action: &ActionView, state: &StateView) -> io::Result<()> {
        self.steps += 1;
        self.time += delay;
        let state = state.to_string();
        if self.is_json {
            let step = json!({ "time": self.time, "action": action.text, "rate": action.rate, "state": state });
            return write!(self.out, "{}\n{step}", if self.steps > 1 { "," } else { "" });
        }
        writeln!(
            self.out,
            "{:>12} → {}  (rate {})",
            number(self.time),
            printable(&action.text),
            number(action.rate)
        )?;
        writeln!(self.out, "{:12} {}", "", printable(&state))
    }

    fn end(&mut self, end: &End) -> io::Result<()> {
        let (code, reason) = match end {
            End::Deadlock => ("deadlock", "no action is enabled"),
            End::Steps => ("steps", "--steps or --until lets it go on"),
            End::Until => ("until", "the time is up"),
            End::Limit(reason) => ("limit", reason.as_str()),
            End::Fault(_) => ("error", "the model has an error"),
        };
        if self.is_json {
            writeln!(self.out, "\n],\"time\":{},\"end\":\"{code}\"}}", json!(self.time))?;
        } else {
            let steps = count(self.steps as usize, "step");
            writeln!(
                self.out,
                "The run ends after {steps}, at time {}: {reason}.",
                number(self.time)
            )?;
        }
        self.out.flush()
    }
}
