//! The stepper, which replays a list of choices from the initial net each time.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use stoklaim_checker::{ActionView, Budget, Fault, Simulator, StateView};
use stoklaim_model::Program;
use tower_lsp::jsonrpc::{Error, Result};

use super::content;
use crate::lsp::checks::Task;
use crate::lsp::convert::refusal;
use crate::lsp::extension::{Run, Step, StepParams};
use crate::lsp::session::Handle;

/// A walk cannot be cancelled, so it has to be short.
const MAX_RANDOM_STEPS: usize = 10_000;
const LONGEST_WALK: Duration = Duration::from_secs(20);
/// The bytes that it may add to the process, as in a state with millions of steps.
const MOST_BYTES: usize = 256 << 20;

#[derive(Default)]
struct Walk {
    steps: Vec<(usize, ActionView)>,
    state: StateView,
    actions: Vec<ActionView>,
    fault: Option<Fault>,
}

pub async fn step(
    session: &Handle,
    StepParams { uri, choices, random }: StepParams,
) -> Result<Run> {
    if random > MAX_RANDOM_STEPS {
        return Err(refusal(format!(
            "At most {MAX_RANDOM_STEPS} random steps can be taken at once."
        )));
    }
    let asked = uri.clone();
    let begin = session.ask("the stepper", move |session| {
        let model = super::model_for(session, &asked, &Task::Explore)?;
        Ok((model.code.clone(), model.fingerprint(&Task::Explore)))
    });
    let (code, fingerprint) = begin.await?;
    let walking = super::on_worker(move || {
        let (excerpt, legend) = code.excerpt();
        (walk(excerpt.program().clone(), &choices, random), legend.clone())
    });
    let (walk, legend) = walking.await?;
    let end = session.ask("the stepper", move |session| {
        let model = super::model(session, &uri);
        let is_current = model.is_ok_and(|model| model.fingerprint(&Task::Explore) == fingerprint);
        let cx =
            session.context(&uri).filter(|_| is_current).ok_or_else(Error::content_modified)?;
        let steps = walk.steps.iter().map(|(choice, view)| Step {
            choice: *choice,
            action: content::action(&cx, &legend, view),
        });
        Ok(Run {
            steps: steps.collect(),
            state: content::state(&walk.state),
            actions: walk.actions.iter().map(|view| content::action(&cx, &legend, view)).collect(),
            error: walk.fault.map(|fault| fault.message),
        })
    });
    end.await
}

fn walk(program: Arc<Program>, choices: &[usize], random: usize) -> Walk {
    let mut walk = Walk::default();
    match Simulator::new(program, RandomState::new().hash_one(())) {
        Ok(mut simulator) => {
            let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
            let budget = Budget::default().with_memory(resident + MOST_BYTES);
            simulator.set_budget(&budget.with_timeout(LONGEST_WALK));
            walk.fault = walk.advance(&mut simulator, choices, random).err();
            walk.state = simulator.state();
        }
        Err(fault) => walk.fault = Some(fault),
    }
    walk
}

impl Walk {
    fn advance(
        &mut self,
        simulator: &mut Simulator,
        choices: &[usize],
        random: usize,
    ) -> std::result::Result<(), Fault> {
        for &choice in choices {
            let Some(action) = simulator.take(choice)? else { break };
            self.steps.push((choice, action));
        }
        for _ in 0..random {
            let Some((choice, _)) = simulator.draw()? else { break };
            self.steps.extend(simulator.take(choice)?.map(|action| (choice, action)));
        }
        self.actions = simulator.actions()?;
        Ok(())
    }
}
