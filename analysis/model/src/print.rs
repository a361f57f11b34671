//! Prints values and processes in the model's own syntax.

use std::fmt::{self, Display, Write};

use crate::{
    Action, ActionNameId, Arithmetic, Atom, Calculus, Code, Connective, Datum, Evaluator, Expr,
    ExprId, Field, Instance, InstanceId, Link, Number, Pattern, Program, Quantifier, Range, Ranges,
    Shape, SiteId, Subject, Term, TermId, Timing, Value, VarId,
};

/// A value is cut with `…` once it is this many bytes long.
const LONGEST: usize = 200;

impl Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let size = self.0.abs();
        if size == 0.0 || (1e-5..1e15).contains(&size) {
            write!(out, "{}", self.0)
        } else {
            write!(out, "{:e}", self.0)
        }
    }
}

impl Evaluator {
    pub fn show(&self, program: &Program, value: Value) -> String {
        self.print(program, |printer| printer.value(value))
    }

    /// The process that [`Evaluator::process`] would make of these.
    pub fn show_process(&self, program: &Program, instance: Instance, values: &[Value]) -> String {
        self.print(program, |printer| printer.instance(instance, values))
    }

    fn print(&self, program: &Program, write: impl FnOnce(&mut Printer) -> fmt::Result) -> String {
        let mut printer = Printer { evaluator: self, program, text: String::new() };
        if write(&mut printer).is_err() {
            printer.text.push('…');
        }
        printer.text
    }

    /// The values with commas between them.
    pub fn show_all(&self, program: &Program, values: &[Value]) -> String {
        values.iter().map(|&value| self.show(program, value)).collect::<Vec<_>>().join(", ")
    }

    /// What one locality is mapped to: `a`, or `[0.2] a + [0.8] b`.
    pub fn show_targets(&self, program: &Program, links: &[Link]) -> String {
        let show = |link: &Link| match (links.len(), self.show(program, link.site.into())) {
            (1, site) => site,
            (_, site) => format!("[{}] {site}", link.probability),
        };
        links.iter().map(show).collect::<Vec<_>>().join(" + ")
    }
}

struct Printer<'a> {
    evaluator: &'a Evaluator,
    program: &'a Program,
    text: String,
}

/// Fails once the text is long enough, which also ends the descent into a deep value.
impl Write for Printer<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        if self.text.len() >= LONGEST {
            return Err(fmt::Error);
        }
        self.text.write_str(piece)
    }
}

/// Code with the values of its free variables.
#[derive(Clone, Copy)]
struct Scope<'a> {
    code: Code<'a>,
    frame: &'a [Value],
}

impl Printer<'_> {
    fn joined<T>(
        &mut self,
        items: &[T],
        between: &str,
        mut each: impl FnMut(&mut Self, &T) -> fmt::Result,
    ) -> fmt::Result {
        for (index, item) in items.iter().enumerate() {
            self.write_str(if index == 0 { "" } else { between })?;
            each(self, item)?;
        }
        Ok(())
    }

    /// `name`, then the items between the brackets if there are any.
    fn applied<T>(
        &mut self,
        name: &str,
        brackets: &str,
        items: &[T],
        each: impl FnMut(&mut Self, &T) -> fmt::Result,
    ) -> fmt::Result {
        self.write_str(name)?;
        if items.is_empty() {
            return Ok(());
        }
        self.write_str(&brackets[..1])?;
        self.joined(items, ", ", each)?;
        self.write_str(&brackets[1..])
    }

    fn enclosed(
        &mut self,
        needed: bool,
        [open, close]: [&str; 2],
        inner: impl FnOnce(&mut Self) -> fmt::Result,
    ) -> fmt::Result {
        self.write_str(if needed { open } else { "" })?;
        inner(self)?;
        self.write_str(if needed { close } else { "" })
    }

    fn symbol(&mut self, text: &str) -> fmt::Result {
        let is_declared = self.program.system.values.iter().any(|name| **name == *text);
        self.enclosed(!is_declared, ["\"", "\""], |this| this.write_str(text))
    }

    fn value(&mut self, value: Value) -> fmt::Result {
        match value.datum() {
            Datum::Number(number) => write!(self, "{}", Number(number)),
            Datum::Bool(truth) => write!(self, "{truth}"),
            Datum::Symbol(id) => self.symbol(self.evaluator.symbols.head(id)),
            Datum::SelfLocality => self.write_str("self"),
            Datum::Locality(id) => self.write_str(&self.program.system.localities[id.index()]),
            Datum::Site(site) => self.site(site),
            Datum::Process(process) => self.process(process),
            Datum::Passive(_) => match self.evaluator.weight(value).filter(|&weight| weight != 1.0)
            {
                Some(weight) => write!(self, "{} * infty", Number(weight)),
                None => self.write_str("infty"),
            },
            Datum::Unbound => self.write_str("_"),
        }
    }

    fn site(&mut self, site: SiteId) -> fmt::Result {
        let address = self.evaluator.site_name(site);
        let name = address.name.map_or("", |name| &self.program.system.site_names[name.index()]);
        self.applied(name, "[]", self.evaluator.sites.list(site.0), |this, index| {
            this.value(*index)
        })?;
        if address.ordinal > 1 || address.name.is_none() {
            write!(self, "#{}", address.ordinal)
        } else {
            Ok(())
        }
    }

    fn process(&mut self, process: InstanceId) -> fmt::Result {
        let (instance, values) = self.evaluator.instance(process);
        self.instance(instance, values)
    }

    fn instance(&mut self, instance: Instance, values: &[Value]) -> fmt::Result {
        self.write_str(if instance.closure.is_some() { "*" } else { "" })?;
        match instance.shape {
            Shape::Nil => self.write_str("nil")?,
            Shape::Call(id) => {
                let name = &self.program.system.processes[id.index()].name;
                self.applied(name, "()", values, |this, value| this.field_value(*value))?;
            }
            Shape::Place(owner, term) => {
                let code = Code::new(self.program, owner);
                let frame = code.frame(self.evaluator.known_free_variables(owner, term), values);
                self.term(
                    Scope { code, frame: &frame },
                    term,
                    if instance.closure.is_some() { 2 } else { 0 },
                )?;
            }
        }
        let Some(closure) = instance.closure else { return Ok(()) };
        self.enclosed(true, [" /* from ", " */"], |this| this.site(this.evaluator.home(closure)))
    }

    fn is_nameless(&self, value: Value) -> bool {
        matches!(value.datum(), Datum::Process(id) if matches!(self.evaluator.instance(id).0.shape, Shape::Place(..)))
    }

    fn field_value(&mut self, value: Value) -> fmt::Result {
        self.enclosed(self.is_nameless(value), ["{ ", " }"], |this| this.value(value))
    }

    fn variable(&mut self, scope: Scope, variable: VarId, brackets: [&str; 2]) -> fmt::Result {
        match scope.frame[variable.index()] {
            Value::UNBOUND => self.write_str(&scope.code.body[variable].name),
            value => self.enclosed(self.is_nameless(value), brackets, |this| this.value(value)),
        }
    }

    fn call(
        &mut self,
        scope: Scope,
        name: &str,
        brackets: &str,
        arguments: &[ExprId],
    ) -> fmt::Result {
        self.applied(name, brackets, arguments, |this, argument| this.expr(scope, *argument, 0))
    }

    /// Prints an operator of this `level` between two operands, in parentheses if the place needs a
    /// `tighter` one.
    fn infix(
        &mut self,
        scope: Scope,
        operands: [ExprId; 2],
        symbol: &str,
        level: u8,
        tighter: u8,
    ) -> fmt::Result {
        self.enclosed(level < tighter, ["(", ")"], |this| {
            this.expr(scope, operands[0], level + u8::from(symbol == "=>"))?;
            write!(this, " {symbol} ")?;
            this.expr(scope, operands[1], level + 1)
        })
    }

    fn expr(&mut self, scope: Scope, expr: ExprId, tighter: u8) -> fmt::Result {
        let system = &self.program.system;
        match &scope.code.body[expr] {
            Expr::Number(number) => write!(self, "{number}"),
            Expr::Bool(truth) => write!(self, "{truth}"),
            Expr::Symbol(text) => self.symbol(text),
            Expr::Passive => self.write_str("infty"),
            Expr::Variable(variable) => self.variable(scope, *variable, ["{ ", " }"]),
            Expr::Constant(id, arguments) => {
                self.call(scope, &system.constants[id.index()].name, "()", arguments)
            }
            Expr::SelfLocality => self.write_str("self"),
            Expr::Locality(id) => self.write_str(&system.localities[id.index()]),
            Expr::Site(id, indices) => {
                self.call(scope, &system.site_names[id.index()], "[]", indices)
            }
            Expr::Process(term) => {
                let is_nameless = !matches!(
                    scope.code.body[*term],
                    Term::Nil | Term::Call(..) | Term::Variable(_)
                );
                self.enclosed(is_nameless, ["{ ", " }"], |this| this.term(scope, *term, 0))
            }
            Expr::Not(inner) => self.enclosed(true, ["!", ""], |this| this.expr(scope, *inner, 7)),
            Expr::Negate(inner) => {
                self.enclosed(true, ["-", ""], |this| this.expr(scope, *inner, 7))
            }
            Expr::Arithmetic(operator, left, right) => {
                let level =
                    if matches!(operator, Arithmetic::Add | Arithmetic::Subtract) { 5 } else { 6 };
                self.infix(scope, [*left, *right], operator.symbol(), level, tighter)
            }
            Expr::Compare(comparison, left, right) => {
                self.infix(scope, [*left, *right], comparison.symbol(), 4, tighter)
            }
            Expr::Connective(connective, left, right) => {
                let (symbol, level) = match connective {
                    Connective::Implies => ("=>", 1),
                    // PEPA gives the two no order.
                    Connective::Or | Connective::And if system.calculus == Calculus::Pepa => {
                        let symbol = if *connective == Connective::Or { "||" } else { "&&" };
                        return self.infix(
                            scope,
                            [*left, *right],
                            symbol,
                            3,
                            if tighter > 0 { 4 } else { 0 },
                        );
                    }
                    Connective::Or => ("|", 2),
                    Connective::And => ("&", 3),
                };
                self.infix(scope, [*left, *right], symbol, level, tighter)
            }
            Expr::Function(function, arguments) => {
                self.call(scope, function.name(), "()", arguments)
            }
            Expr::If(condition, then, otherwise) => {
                self.enclosed(tighter > 0, ["(", ")"], |this| {
                    [("if ", condition), (" then ", then), (" else ", otherwise)]
                        .into_iter()
                        .try_for_each(|(word, part)| {
                            this.write_str(word)?;
                            this.expr(scope, *part, 0)
                        })
                })
            }
            Expr::Quantified(quantifier, ranges, inner) => {
                let word = match quantifier {
                    Quantifier::Forall => "forall",
                    Quantifier::Exists => "exists",
                    Quantifier::Sum => "sum",
                };
                self.ranges(scope, word, ranges)?;
                self.enclosed(true, [" { ", " }"], |this| this.expr(scope, *inner, 0))
            }
            Expr::Timing(timing) => self.timing(scope, timing),
            Expr::Consume(atom, None) => self.atom(scope, atom),
            Expr::Count(atom) => {
                let is_written = system.calculus != Calculus::Pepa;
                self.enclosed(is_written, ["count(", ")"], |this| this.atom(scope, atom))
            }
            // A process holds no other formula.
            _ => self.write_str("…"),
        }
    }

    fn timing(&mut self, scope: Scope, timing: &Timing) -> fmt::Result {
        match timing.phases {
            Some(phases) => self.call(scope, "erlang", "()", &[phases, timing.rate])?,
            None => self.expr(scope, timing.rate, 0)?,
        }
        self.optional(scope, " when ", timing.guard)
    }

    fn atom(&mut self, scope: Scope, atom: &Atom) -> fmt::Result {
        match &atom.subject {
            Subject::Tuple(fields) => self.patterns(scope, "", "<>", fields)?,
            Subject::Thread(pattern) => {
                let binds = matches!(pattern, Pattern::Bind(_));
                self.enclosed(binds, ["(", ")"], |this| this.pattern(scope, pattern))?
            }
            Subject::Site => self.write_str("nil")?,
        }
        if self.program.system.calculus == Calculus::Pepa {
            return Ok(());
        }
        self.write_str("@")?;
        self.pattern(scope, &atom.site)
    }

    fn ranges(&mut self, scope: Scope, word: &str, ranges: &Ranges) -> fmt::Result {
        write!(self, "{word} ")?;
        self.joined(&ranges.ranges, ", ", |this, (variable, range)| {
            write!(this, "{} in ", scope.code.body[*variable].name)?;
            match range {
                Range::List(values) => this.call(scope, "", "{}", values),
                Range::Steps { from, to, step } => {
                    this.joined(&[*from, *to], "..", |this, end| this.expr(scope, *end, 5))?;
                    this.optional(scope, " step ", *step)
                }
            }
        })?;
        self.optional(scope, " if ", ranges.filter)
    }

    fn optional(&mut self, scope: Scope, before: &str, expr: Option<ExprId>) -> fmt::Result {
        let Some(expr) = expr else { return Ok(()) };
        self.write_str(before)?;
        self.expr(scope, expr, 0)
    }

    fn field(&mut self, scope: Scope, field: &Field) -> fmt::Result {
        self.enclosed(field.starred, ["*", ""], |this| this.expr(scope, field.value, 5))
    }

    fn pattern(&mut self, scope: Scope, pattern: &Pattern) -> fmt::Result {
        match pattern {
            Pattern::Any => self.write_str("_"),
            Pattern::Bind(variable) => write!(self, "!{}", scope.code.body[*variable].name),
            Pattern::Equal(field) => self.field(scope, field),
            Pattern::Call(id, arguments) => {
                let name = &self.program.system.processes[id.index()].name;
                self.patterns(scope, name, "()", arguments.as_deref().unwrap_or(&[]))
            }
        }
    }

    fn patterns(
        &mut self,
        scope: Scope,
        name: &str,
        brackets: &str,
        patterns: &[Pattern],
    ) -> fmt::Result {
        self.applied(name, brackets, patterns, |this, pattern| this.pattern(scope, pattern))
    }

    fn action(&mut self, scope: Scope, action: &Action) -> fmt::Result {
        let system = &self.program.system;
        let name = |id: &ActionNameId| &system.action_names[id.index()];
        let target = match action {
            Action::Out { fields, target } => {
                self.applied("out", "()", fields, |this, field| this.field(scope, field))?;
                target
            }
            Action::Retrieve { template, target, keeps } => {
                let verb = if *keeps { "read" } else { "in" };
                self.patterns(scope, verb, "()", template)?;
                target
            }
            Action::Flush { template, target } => {
                self.patterns(scope, "flush", "()", template.as_deref().unwrap_or(&[]))?;
                target
            }
            Action::Kill { pattern, target } => {
                let written =
                    if *pattern == Pattern::Any { &[] } else { std::slice::from_ref(pattern) };
                self.patterns(scope, "kill", "()", written)?;
                target
            }
            Action::Joined(actions) => {
                return self.joined(actions, " & ", |this, action| this.action(scope, action));
            }
            Action::Eval { process, target } => {
                self.write_str(if process.starred { "eval(*" } else { "eval(" })?;
                match scope.code.body[process.value] {
                    Expr::Process(term) => self.term(scope, term, 0)?,
                    _ => self.expr(scope, process.value, 0)?,
                }
                self.write_str(")")?;
                target
            }
            Action::NewLoc { binder, name } => {
                let name = name.map_or(String::new(), |name| {
                    format!(" as {}", system.site_names[name.index()])
                });
                return write!(self, "newloc(!{}{name})", scope.code.body[*binder].name);
            }
            Action::Send(id) => return write!(self, "{}!", name(id)),
            Action::Receive(id) => return write!(self, "{}?", name(id)),
            Action::Activity(id) => return self.write_str(name(id)),
            Action::Tau => return self.write_str("tau"),
        };
        self.optional(scope, "@", Some(*target))
    }

    /// `tighter` is 0 where `|` may stand bare, 1 where `+` may, and 2 where neither may.
    fn term(&mut self, scope: Scope, term: TermId, tighter: u8) -> fmt::Result {
        let body = scope.code.body;
        match &body[term] {
            Term::Nil if self.program.system.calculus == Calculus::Pepa => self.write_str("Stop"),
            Term::Nil => self.write_str("nil"),
            Term::Call(id, arguments) => {
                self.call(scope, &self.program.system.processes[id.index()].name, "()", arguments)
            }
            Term::Variable(variable) => self.variable(scope, *variable, ["(", ")"]),
            Term::Prefix { action, rate, next } => {
                match rate {
                    Some(rate) if body.is_busy(action) => {
                        self.call(scope, "busy", "()", &[*rate])?
                    }
                    _ => self.enclosed(rate.is_some(), ["(", ")"], |this| {
                        this.action(scope, action)?;
                        this.optional(scope, ", ", *rate)
                    })?,
                }
                self.write_str(".")?;
                self.term(scope, *next, 2)
            }
            Term::If(condition, then, otherwise) => {
                self.optional(scope, "if ", Some(*condition))?;
                self.enclosed(true, [" then ", " else "], |this| this.term(scope, *then, 2))?;
                self.term(scope, *otherwise, 2)
            }
            Term::Choice(terms) | Term::Parallel(terms) => {
                let (between, level) =
                    if matches!(body[term], Term::Choice(_)) { (" + ", 1) } else { (" | ", 0) };
                self.enclosed(level < tighter, ["(", ")"], |this| {
                    this.joined(terms, between, |this, term| this.term(scope, *term, level + 1))
                })
            }
            Term::Sum(ranges, inner) | Term::Par(ranges, inner) => {
                self.ranges(
                    scope,
                    if matches!(body[term], Term::Sum(..)) { "sum" } else { "par" },
                    ranges,
                )?;
                self.enclosed(true, [" { ", " }"], |this| this.term(scope, *inner, 0))
            }
            Term::Weighted(weight, inner) => {
                self.enclosed(true, ["[", "] "], |this| this.expr(scope, *weight, 0))?;
                self.term(scope, *inner, 2)
            }
            // These matter at the top of a state, where PEPA prints them itself.
            Term::Cooperation(..) | Term::Hiding(..) | Term::Array { .. } => self.write_str("…"),
        }
    }
}
