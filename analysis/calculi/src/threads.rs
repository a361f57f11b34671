//! Splits processes into threads, and threads into the prefixes that they can do next.

use smallvec::SmallVec;
use stoklaim_model::{
    Action, Calculus, Code, EnvironmentId, Evaluated, Evaluator, ExprId, InstanceId, Owner,
    Program, RunError, Shape, Term, TermId, Value,
};

use crate::draw;

/// The most calls that may be unfolded one inside the other with no action between them.
const DEEPEST_UNFOLDING: u32 = 5_000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Thread {
    pub process: InstanceId,
    /// Other than 1 in pKLAIM only.
    pub weight: f64,
}

impl Thread {
    pub(crate) fn plain(process: InstanceId) -> Thread {
        Thread { process, weight: 1.0 }
    }
}

pub(crate) type Threads = SmallVec<[Thread; 2]>;

/// What a term inherits from the thread around it.
#[derive(Clone, Copy)]
pub(crate) struct Setting {
    pub closure: Option<EnvironmentId>,
    pub weight: f64,
    depth: u32,
}

impl Setting {
    pub(crate) const PLAIN: Setting = Setting::of_thread(1.0);

    pub(crate) const fn of_thread(weight: f64) -> Setting {
        Setting { closure: None, weight, depth: 0 }
    }

    #[inline]
    pub(crate) fn inside(
        self,
        evaluator: &mut Evaluator,
        process: InstanceId,
        code: Code,
        term: TermId,
    ) -> Evaluated<Setting> {
        evaluator.spend(1, code.at_term(term))?;
        if self.depth >= DEEPEST_UNFOLDING {
            let message = format!(
                "more than {DEEPEST_UNFOLDING} calls follow one another here with no action"
            );
            return Err(RunError::new("unguarded-recursion", code.at_term(term), message));
        }
        Ok(Setting {
            closure: evaluator.instance(process).0.closure,
            weight: self.weight,
            depth: self.depth + 1,
        })
    }
}

/// The threads of a process that starts afresh.
pub(crate) fn start(
    evaluator: &mut Evaluator,
    program: &Program,
    process: InstanceId,
) -> Evaluated<Threads> {
    let mut threads = Threads::new();
    add_process(evaluator, program, process, Setting::PLAIN, &mut threads)?;
    Ok(threads)
}

pub(crate) fn add_term(
    evaluator: &mut Evaluator,
    code: Code,
    frame: &mut [Value],
    term: TermId,
    setting: Setting,
    threads: &mut Threads,
) -> Evaluated<()> {
    let term = evaluator.decide(code, frame, term)?;
    match &code.body[term] {
        Term::Nil => Ok(()),
        Term::Parallel(parts) => parts
            .iter()
            .try_for_each(|&part| add_term(evaluator, code, frame, part, setting, threads)),
        Term::Par(ranges, part) => {
            evaluator.points(code, frame, ranges)?.iter().try_for_each(|point| {
                ranges.bind(point, frame);
                add_term(evaluator, code, frame, *part, setting, threads)
            })
        }
        Term::Weighted(weight, inner) if weighs_threads(code) => {
            let weight = setting.weight * evaluator.rate(code, frame, *weight, "weight")?;
            add_term(evaluator, code, frame, *inner, Setting { weight, ..setting }, threads)
        }
        _ => {
            let process = evaluator.instantiate(code, frame, term, setting.closure)?;
            add_process(evaluator, code.program, process, setting, threads)
        }
    }
}

/// In pKLAIM a weight belongs to a thread or a branch. In StoKlaim it is left to [`draw`].
fn weighs_threads(code: Code) -> bool {
    code.program.system.calculus == Calculus::PKlaim
}

fn is_parallel(term: &Term) -> bool {
    matches!(term, Term::Parallel(_) | Term::Par(..))
}

#[inline(always)]
fn add_process(
    evaluator: &mut Evaluator,
    program: &Program,
    process: InstanceId,
    setting: Setting,
    threads: &mut Threads,
) -> Evaluated<()> {
    let shape = evaluator.instance(process).0.shape;
    let root = match shape {
        Shape::Nil => return Ok(()),
        Shape::Call(id) => {
            &program.body(Owner::Process(id))[program.system.processes[id.index()].term]
        }
        Shape::Place(owner, term) => &program.body(owner)[term],
    };
    if !matches!(root, Term::Nil | Term::Prefix { .. } | Term::Choice(_) | Term::Sum(..)) {
        return add_or_unfold(evaluator, program, process, setting, threads);
    }
    threads.push(Thread { process, weight: setting.weight });
    Ok(())
}

/// Adds the process itself, or else what it is short for.
fn add_or_unfold(
    evaluator: &mut Evaluator,
    program: &Program,
    process: InstanceId,
    setting: Setting,
    threads: &mut Threads,
) -> Evaluated<()> {
    let shape = evaluator.instance(process).0.shape;
    if let Some((code, term, mut frame)) = evaluator.open(program, process) {
        let term = evaluator.decide(code, &mut frame, term)?;
        let is_abbreviation = match &code.body[term] {
            Term::Call(..) => true,
            Term::Weighted(..) => weighs_threads(code) && matches!(shape, Shape::Place(..)),
            Term::Variable(_) => {
                let argument = evaluator.instantiate(code, &mut frame, term, None)?;
                match evaluator.instance(argument).0.shape {
                    Shape::Nil => false,
                    Shape::Call(_) => true,
                    Shape::Place(owner, term) => is_parallel(&program.body(owner)[term]),
                }
            }
            other => is_parallel(other),
        };
        if is_abbreviation {
            let setting = setting.inside(evaluator, process, code, term)?;
            return add_term(evaluator, code, &mut frame, term, setting, threads);
        }
    }
    threads.push(Thread { process, weight: setting.weight });
    Ok(())
}

/// What goes with a prefix: the thread around it, and the threads that a `|` inside a `+` leaves
/// behind.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub setting: Setting,
    /// The product of the weights of the alternatives that lead to the prefix.
    pub branch_weight: f64,
    pub siblings: &'a [Thread],
}

/// A prefix that a thread can do next.
pub(crate) struct Branch<'a> {
    pub code: Code<'a>,
    pub frame: &'a mut [Value],
    pub term: TermId,
    pub action: &'a Action,
    pub rate: Option<ExprId>,
    next: TermId,
    pub around: Surroundings<'a>,
}

impl<'a> Branch<'a> {
    /// The branch of a prefix that has been met before.
    pub(crate) fn again(
        code: Code<'a>,
        frame: &'a mut [Value],
        term: TermId,
        around: Surroundings<'a>,
    ) -> Evaluated<Self> {
        let Term::Prefix { action, rate, next } = &code.body[term] else {
            return Err(foreign(code, term));
        };
        Ok(Branch { code, frame, term, action, rate: *rate, next: *next, around })
    }

    /// Adds the threads that take the place of the one that moves.
    #[inline(always)]
    pub(crate) fn continue_in(
        &mut self,
        evaluator: &mut Evaluator,
        threads: &mut Threads,
    ) -> Evaluated<()> {
        self.around.siblings.iter().for_each(|&sibling| threads.push(sibling));
        let setting = Setting { depth: 0, ..self.around.setting };
        add_term(evaluator, self.code, self.frame, self.next, setting, threads)
    }
}

/// Something that does its own work with each branch, with the evaluator that found it.
pub(crate) trait BranchVisitor: Sized {
    fn evaluator(&mut self) -> &mut Evaluator;

    fn visit(&mut self, branch: Branch) -> Evaluated<()>;

    fn visit_thread(&mut self, program: &Program, thread: Thread) -> Evaluated<()> {
        let around = Surroundings {
            setting: Setting::of_thread(thread.weight),
            branch_weight: 1.0,
            siblings: &[],
        };
        self.visit_process(program, thread.process, around)
    }

    fn visit_process(
        &mut self,
        program: &Program,
        process: InstanceId,
        around: Surroundings,
    ) -> Evaluated<()> {
        let Some((code, term, mut frame)) = self.evaluator().open(program, process) else {
            return Ok(());
        };
        let setting = around.setting.inside(self.evaluator(), process, code, term)?;
        self.visit_term(code, &mut frame, term, Surroundings { setting, ..around })
    }

    fn visit_term(
        &mut self,
        code: Code,
        frame: &mut [Value],
        term: TermId,
        around: Surroundings,
    ) -> Evaluated<()> {
        let term = self.evaluator().decide(code, frame, term)?;
        match &code.body[term] {
            Term::Nil => Ok(()),
            Term::Prefix { action, rate, next } => {
                self.visit(Branch { code, frame, term, action, rate: *rate, next: *next, around })
            }
            Term::Choice(parts) => {
                parts.iter().try_for_each(|&part| self.visit_term(code, frame, part, around))
            }
            Term::Sum(ranges, part) => {
                self.evaluator().points(code, frame, ranges)?.iter().try_for_each(|point| {
                    ranges.bind(point, frame);
                    self.visit_term(code, frame, *part, around)
                })
            }
            Term::Weighted(..) if !weighs_threads(code) => Err(draw::undrawn(code.at_term(term))),
            Term::Weighted(weight, inner) => {
                let branch_weight =
                    around.branch_weight * self.evaluator().rate(code, frame, *weight, "weight")?;
                self.visit_term(code, frame, *inner, Surroundings { branch_weight, ..around })
            }
            Term::Parallel(_) | Term::Par(..) => {
                let mut threads = Threads::new();
                add_term(self.evaluator(), code, frame, term, around.setting, &mut threads)?;
                for (index, thread) in threads.iter().enumerate() {
                    let siblings =
                        [around.siblings, &threads[..index], &threads[index + 1..]].concat();
                    self.evaluator().spend(siblings.len(), code.at_term(term))?;
                    let setting = Setting { weight: thread.weight, ..around.setting };
                    let around = Surroundings { setting, siblings: &siblings, ..around };
                    self.visit_process(code.program, thread.process, around)?;
                }
                Ok(())
            }
            Term::Call(..) | Term::Variable(_) => {
                let process =
                    self.evaluator().instantiate(code, frame, term, around.setting.closure)?;
                self.visit_process(code.program, process, around)
            }
            Term::If(..) | Term::Cooperation(..) | Term::Hiding(..) | Term::Array { .. } => {
                Err(foreign(code, term))
            }
        }
    }
}

/// The front end refuses such a program; this is for one that was made some other way.
pub(crate) fn foreign(code: Code, term: TermId) -> Box<RunError> {
    RunError::new("sort-mismatch", code.at_term(term), "this belongs to another calculus")
}
