//! Compiles a thread, and all that it can go on as, into heads.
//!
//! At first every number and truth value among its arguments is taken for a counter. One that turns
//! out to be needed now, as the field of a tuple is, becomes part of the head instead, and the
//! work starts again. It gives up on whatever else it does not know, or on too many heads.

use rustc_hash::FxHashSet;
use stoklaim_model::{
    Code, Compiled, Datum, Evaluator, ExprId, Instance, InstanceId, Owner, Part, ProcessId,
    Program, Shape, SiteId, Sort, Term, TermId, Uncompilable, Value, VarId,
};

use super::Host;
use super::commands::{Command, Next, Prefix};

const MOST_HEADS: usize = 64;
/// With more, the items would not all fit into the store's fields of bits.
const MOST_REGISTERS: usize = 250;
/// Terms, in all the tries together. Calls are written out in place, and may be recursive.
const MOST_WORK: usize = 100_000;
const DEEPEST_CALL: usize = 32;

type Attempt<T> = Result<T, Uncompilable>;

fn give_up<T>() -> Attempt<T> {
    Err(Uncompilable::default())
}

/// A head that has no item yet.
pub(super) struct Draft {
    pub shape: Shape,
    pub arguments: Vec<Compiled>,
    pub commands: Vec<Command>,
}

impl Draft {
    /// The positions of the arguments that are registers, in the order of those.
    pub(super) fn counters(&self) -> impl Iterator<Item = usize> {
        (0..self.arguments.len()).filter(|&at| self.arguments[at].value().is_none())
    }
}

pub(super) struct Drafts {
    /// The first is the thread as it is now.
    pub heads: Vec<Draft>,
    /// The declarations whose code the thread runs.
    pub owners: FxHashSet<Owner>,
}

/// None unless some step changes a counter.
pub(super) fn compile(
    host: &mut impl Host,
    site: Option<SiteId>,
    thread: InstanceId,
) -> Option<Drafts> {
    let program = host.world().program.clone();
    let (Instance { shape, closure: None }, values) = host.world().evaluator.instance(thread)
    else {
        return None;
    };
    let values: Vec<Compiled> = values.iter().copied().map(Compiled::known).collect();
    host.world_mut().evaluator.refuel();
    let mut compiler = Compiler {
        host,
        program: &program,
        site,
        fixed: FxHashSet::default(),
        drafts: Drafts { heads: Vec::new(), owners: FxHashSet::default() },
        current: 0,
        counts: false,
        work: 0,
        depth: 0,
    };
    loop {
        compiler.drafts.heads.clear();
        compiler.current = 0;
        compiler.counts = false;
        compiler.depth = 0;
        compiler.head(shape, &values).ok()?;
        let Err(Uncompilable(registers)) = compiler.all_heads() else {
            return compiler.counts.then_some(compiler.drafts);
        };
        if registers.is_empty() {
            return None;
        }
        let head = &compiler.drafts.heads[compiler.current];
        let positions: Vec<usize> = head.counters().collect();
        compiler.fixed.extend(registers.iter().map(|&register| (head.shape, positions[register])));
    }
}

struct Compiler<'a, H> {
    host: &'a mut H,
    program: &'a Program,
    site: Option<SiteId>,
    /// The arguments that may not be counters.
    fixed: FxHashSet<(Shape, usize)>,
    drafts: Drafts,
    /// The head that is being compiled.
    current: usize,
    /// Whether some step changes a counter.
    counts: bool,
    work: usize,
    depth: usize,
}

/// A piece of code, and what its variables stand for.
struct Scope<'a> {
    code: Code<'a>,
    frame: Vec<Compiled>,
}

impl<'a, H: Host> Compiler<'a, H> {
    fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.host.world_mut().evaluator
    }

    fn all_heads(&mut self) -> Attempt<()> {
        while let Some(head) = self.drafts.heads.get(self.current) {
            let (shape, arguments) = (head.shape, head.arguments.clone());
            let (mut scope, term) = self.open(shape, &arguments)?;
            let mut commands = Vec::new();
            self.offers(&mut scope, term, &mut commands)?;
            self.drafts.heads[self.current].commands = commands;
            self.current += 1;
        }
        Ok(())
    }

    fn open(&mut self, shape: Shape, arguments: &[Compiled]) -> Attempt<(Scope<'a>, TermId)> {
        let (code, term, variables): (Code, TermId, Vec<VarId>) = match shape {
            Shape::Nil => return give_up(),
            Shape::Call(id) => {
                let process = &self.program.system.processes[id.index()];
                (Code::new(self.program, Owner::Process(id)), process.term, process.params.clone())
            }
            Shape::Place(owner, term) => {
                let code = Code::new(self.program, owner);
                (code, term, self.evaluator().free_variables(code, Part::Term(term)).to_vec())
            }
        };
        self.drafts.owners.insert(code.owner);
        let mut frame = vec![Compiled::known(Value::UNBOUND); code.body.variables.len()];
        for (variable, argument) in variables.iter().zip(arguments) {
            frame[variable.index()] = argument.clone();
        }
        Ok((Scope { code, frame }, term))
    }

    fn spend(&mut self) -> Attempt<()> {
        self.work += 1;
        if self.work > MOST_WORK || self.depth > DEEPEST_CALL { give_up() } else { Ok(()) }
    }

    fn expr(&mut self, scope: &mut Scope, expr: ExprId) -> Attempt<Compiled> {
        self.evaluator().compile(scope.code, &mut scope.frame, expr)
    }

    fn sorted(&mut self, scope: &mut Scope, expr: ExprId, sort: Sort) -> Attempt<Compiled> {
        let compiled = self.expr(scope, expr)?;
        if compiled.sort() == Some(sort) { Ok(compiled) } else { give_up() }
    }

    fn arguments(&mut self, scope: &mut Scope, exprs: &[ExprId]) -> Attempt<Vec<Compiled>> {
        exprs.iter().map(|&expr| self.expr(scope, expr)).collect()
    }

    /// Appends the commands for the prefixes that a term offers.
    fn offers(&mut self, scope: &mut Scope, term: TermId, out: &mut Vec<Command>) -> Attempt<()> {
        self.spend()?;
        match &scope.code.body[term] {
            Term::Nil => {}
            Term::Prefix { rate: Some(rate), next, .. } => {
                out.push(Command::Offer(Box::new(self.prefix(scope, term, *rate, *next)?)));
            }
            Term::If(condition, then, otherwise) => {
                let condition = self.sorted(scope, *condition, Sort::Bool)?;
                if let Some(truth) = condition.value() {
                    let chosen = if truth == true.into() { then } else { otherwise };
                    return self.offers(scope, *chosen, out);
                }
                let test = reserve(out);
                self.offers(scope, *then, out)?;
                let jump = (scope.code.body[*otherwise] != Term::Nil).then(|| reserve(out));
                out[test] = Command::Unless(condition, out.len());
                if let Some(jump) = jump {
                    self.offers(scope, *otherwise, out)?;
                    out[jump] = Command::Jump(out.len());
                }
            }
            Term::Choice(parts) => {
                for &part in parts {
                    self.offers(scope, part, out)?;
                }
            }
            Term::Sum(ranges, part) => {
                let points = self.evaluator().fixed_points(scope.code, &scope.frame, ranges)?;
                for point in points.iter() {
                    for ((variable, _), &value) in ranges.ranges.iter().zip(point) {
                        scope.frame[variable.index()] = Compiled::known(value);
                    }
                    self.offers(scope, *part, out)?;
                }
            }
            Term::Call(process, arguments) => {
                let arguments = self.arguments(scope, arguments)?;
                let are_defined = Compiled::known(true.into()).after(&arguments)?;
                if are_defined.value().is_none() {
                    out.push(Command::Unless(are_defined, out.len() + 1));
                }
                let (mut inner, body) = self.open(Shape::Call(*process), &arguments)?;
                self.depth += 1;
                self.offers(&mut inner, body, out)?;
                self.depth -= 1;
            }
            _ => return give_up(),
        }
        Ok(())
    }

    fn prefix(
        &mut self,
        scope: &mut Scope,
        term: TermId,
        written: ExprId,
        next: TermId,
    ) -> Attempt<Prefix> {
        let code = scope.code;
        let timing = code.body.timing(written);
        if timing.phases.is_some() {
            return give_up();
        }
        for part in code.body.parts(Part::Term(term)) {
            if matches!(part, Part::Expr(expr) if expr != written) {
                for variable in self.evaluator().free_variables(code, part).iter() {
                    scope.frame[variable.index()].fixed()?;
                }
            }
        }
        let mut values = Compiled::fixed_part(&scope.frame);
        let Some(effect) = self.host.effect(self.site, code, &mut values, term) else {
            return give_up();
        };
        Ok(Prefix {
            effect,
            guard: timing.guard.map(|guard| self.sorted(scope, guard, Sort::Bool)).transpose()?,
            rate: self.sorted(scope, timing.rate, Sort::Number)?,
            rate_origin: code.at(timing.rate),
            next: self.next(scope, next)?,
        })
    }

    /// The thread that a continuation starts.
    fn next(&mut self, scope: &mut Scope, term: TermId) -> Attempt<Next> {
        self.decide(scope, term, &mut |this, scope, term| match &scope.code.body[term] {
            Term::Nil => Ok(this.transition(None, Vec::new())),
            Term::Call(process, arguments) => {
                let arguments = this.arguments(scope, arguments)?;
                this.call(*process, &arguments)
            }
            Term::Prefix { .. } | Term::Choice(_) | Term::Sum(..) => {
                let free = this.evaluator().free_variables(scope.code, Part::Term(term));
                let values: Vec<Compiled> =
                    free.iter().map(|variable| scope.frame[variable.index()].clone()).collect();
                this.become_head(Shape::Place(scope.code.owner, term), &values)
            }
            _ => give_up(),
        })
    }

    /// A call is a thread itself, unless it is short for another.
    fn call(&mut self, process: ProcessId, arguments: &[Compiled]) -> Attempt<Next> {
        let (mut inner, body) = self.open(Shape::Call(process), arguments)?;
        self.depth += 1;
        let next =
            self.decide(&mut inner, body, &mut |this, scope, term| match scope.code.body[term] {
                Term::Nil | Term::Prefix { .. } | Term::Choice(_) | Term::Sum(..) => {
                    this.become_head(Shape::Call(process), arguments)
                }
                Term::Call(..) => {
                    let are_defined = Compiled::known(true.into()).after(arguments)?;
                    let next = this.next(scope, term)?;
                    Ok(Next::If(are_defined, Box::new([next, Next::Become(None, Vec::new())])))
                }
                _ => give_up(),
            });
        self.depth -= 1;
        next
    }

    /// Takes the leading `if`s off a term, and has `leaf` compile what each way leaves.
    fn decide(
        &mut self,
        scope: &mut Scope,
        term: TermId,
        leaf: &mut dyn FnMut(&mut Self, &mut Scope, TermId) -> Attempt<Next>,
    ) -> Attempt<Next> {
        self.spend()?;
        let Term::If(condition, then, otherwise) = scope.code.body[term] else {
            return leaf(self, scope, term);
        };
        let condition = self.sorted(scope, condition, Sort::Bool)?;
        if let Some(truth) = condition.value() {
            return self.decide(scope, if truth == true.into() { then } else { otherwise }, leaf);
        }
        let ways = [self.decide(scope, then, leaf)?, self.decide(scope, otherwise, leaf)?];
        Ok(Next::If(condition, Box::new(ways)))
    }

    fn become_head(&mut self, shape: Shape, values: &[Compiled]) -> Attempt<Next> {
        let head = self.head(shape, values)?;
        let contents = self.drafts.heads[head].counters().map(|at| values[at].clone()).collect();
        Ok(self.transition(Some(head), contents))
    }

    /// The registers that the new head does not use go back to 0, so that equal threads are equal
    /// states.
    fn transition(&mut self, head: Option<usize>, mut contents: Vec<Compiled>) -> Next {
        let is_kept = |register: usize, content: &Compiled| {
            content.sort().is_some_and(|sort| *content == Compiled::register(register, sort))
        };
        self.counts |= contents.iter().enumerate().any(|(at, content)| !is_kept(at, content));
        let used = self.drafts.heads[self.current].counters().count();
        contents.resize(contents.len().max(used), Compiled::known(0.0.into()));
        let updates = contents.into_iter().enumerate();
        Next::Become(head, updates.filter(|(at, content)| !is_kept(*at, content)).collect())
    }

    /// The number of the head of a thread with these values, which is added if it is new.
    fn head(&mut self, shape: Shape, values: &[Compiled]) -> Attempt<usize> {
        let mut arguments = Vec::new();
        let mut registers = 0;
        for (position, value) in values.iter().enumerate() {
            arguments.push(match value.sort() {
                Some(sort @ (Sort::Number | Sort::Bool))
                    if !self.fixed.contains(&(shape, position)) =>
                {
                    registers += 1;
                    Compiled::register(registers - 1, sort)
                }
                _ => match value.fixed()?.datum() {
                    Datum::Process(_) | Datum::Unbound => return give_up(),
                    _ => value.clone(),
                },
            });
        }
        let heads = &mut self.drafts.heads;
        let is_it = |head: &Draft| head.shape == shape && head.arguments == arguments;
        if let Some(known) = heads.iter().position(is_it) {
            return Ok(known);
        }
        // Heads that differ only in the sort of a register would have one item.
        let looks_alike = |head: &Draft| {
            head.shape == shape
                && Compiled::fixed_part(&head.arguments) == Compiled::fixed_part(&arguments)
        };
        if heads.len() == MOST_HEADS || registers > MOST_REGISTERS || heads.iter().any(looks_alike)
        {
            return give_up();
        }
        heads.push(Draft { shape, arguments, commands: Vec::new() });
        Ok(heads.len() - 1)
    }
}

/// Leaves room for a command that goes on at a place which is not known yet.
fn reserve(commands: &mut Vec<Command>) -> usize {
    commands.push(Command::Jump(usize::MAX));
    commands.len() - 1
}
