//! Specifiers of action sets that no action can match, or that miss actions which they seem to
//! name. A safety property over such a set holds for no reason.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use stoklaim_model::{
    Action, ActionNameId, ActionSpec, Body, Calculus, ConstantId, Expr, ExprId, Owner, Pattern,
    ProcessId, Program, SiteNameId, Term, Verb,
};

use super::Subject;
use super::rate_flow::RateFlow;
use crate::checks::Checked;
use crate::diagnostic::counted;
use crate::draft::Declarations;
use crate::link::linked;
use crate::{Code, Diagnostic, Span};

/// How many actions one warning points to.
const MOST_RELATED: usize = 5;

pub(super) fn check(subject: &Subject, checked: &Checked, diagnostics: &mut Vec<Diagnostic>) {
    let program = &*checked.program;
    if program.system.net.is_none() {
        return;
    }
    let is_formula = |owner: &Owner| matches!(owner, Owner::Formula(_));
    let linked = linked(subject.db, subject.request);
    let survey = OnceCell::new();
    for owner in program.owners().filter(is_formula) {
        let Some(entry) = subject.scope.entry(owner) else { continue };
        let placed = subject.sources.member(entry.code);
        let specifiers = &linked[entry.code].definition.specifiers;
        for (spec, range) in specifiers.iter().zip(&placed.lowered.ranges.specifiers) {
            let survey = survey.get_or_init(|| {
                let live = program.used_by(program.owners().filter(is_formula).chain([Owner::Net]));
                Survey { subject, checked, program, live, flow: OnceCell::new() }
            });
            diagnostics.extend(survey.report(program.body(owner), spec, placed.span(*range)));
        }
    }
}

struct Survey<'a, 'db> {
    subject: &'a Subject<'db>,
    checked: &'a Checked,
    program: &'a Program,
    /// The declarations that the net or a production may come to run.
    live: BTreeSet<Owner>,
    flow: OnceCell<RateFlow<'a>>,
}

fn never(span: Span, reason: String) -> Diagnostic {
    Diagnostic::new(Code::NeverMatches, span, format!("this never matches: {reason}")).with_help(
        "an action set that is always empty makes a safety property hold for no reason; check it \
         against the model",
    )
}

impl Survey<'_, '_> {
    fn bodies(&self) -> impl Iterator<Item = &Body> {
        self.live.iter().map(|&owner| self.program.body(owner))
    }

    fn has(&self, wanted: Action) -> bool {
        self.bodies().flat_map(Body::actions).any(|action| *action == wanted)
    }

    fn report(&self, formula: &Body, spec: &ActionSpec, span: Span) -> Option<Diagnostic> {
        match spec {
            ActionSpec::Rate(rate) => self.rate_name(*rate, span),
            ActionSpec::Name(action) => self.action_name(*action).map(|reason| never(span, reason)),
            ActionSpec::Tau => {
                let mut terms = self.bodies().flat_map(|body| body.terms.iter());
                let is_done =
                    terms.any(|it| matches!(it, Term::Hiding(..))) || self.has(Action::Tau);
                (!is_done).then(|| never(span, "nothing in the model does `tau`".to_owned()))
            }
            ActionSpec::Located { verb, fields, target, .. } => {
                let wanted = Outline {
                    verb: *verb,
                    fields: fields.iter().map(|field| Form::of_pattern(formula, field)).collect(),
                    target: Form::of_pattern(formula, target),
                };
                self.located(&wanted).map(|reason| never(span, reason))
            }
        }
    }

    fn rate_name(&self, rate: ConstantId, span: Span) -> Option<Diagnostic> {
        let flow = self.flow.get_or_init(|| RateFlow::new(self.program, &self.live));
        let name = self.program.name(Owner::Constant(rate));
        let is_borne = flow.names_an_action(rate);
        let derived = flow.derived_from(rate, !is_borne);
        let mut diagnostic = match (is_borne, derived.len()) {
            (true, 0) => return None,
            (true, count) => {
                let missed = counted(count, "action whose rate is", "actions whose rates are");
                let message = format!("this never matches {missed} only worked out from `{name}`");
                Diagnostic::new(Code::NeverMatches, span, message)
            }
            (false, _) => never(span, format!("no action has just `{name}` as its rate")),
        };
        for &origin in derived.iter().take(MOST_RELATED) {
            let label =
                format!("this is worked out from `{name}`, but is not written as that name");
            diagnostic = diagnostic.with_related(self.subject.sources.span(origin), label);
        }
        if derived.is_empty() {
            return Some(diagnostic);
        }
        Some(diagnostic.with_help(format!(
            "a rate name picks out the actions whose rate is written as exactly that name; split \
             outcomes with a weighted sum, as in `busy({name}).([p] A + [1 - p] B)`, or put the \
             arithmetic in a family, as in `rate {name}(n) = n * …;`"
        )))
    }

    /// Why no step has this channel or PEPA action, if none has.
    fn action_name(&self, action: ActionNameId) -> Option<String> {
        let name = &self.program.system.action_names[action.index()];
        if self.program.system.calculus == Calculus::StoCcs {
            let lacking = match (self.has(Action::Send(action)), self.has(Action::Receive(action)))
            {
                (true, true) => return None,
                (false, _) => "sends",
                (true, false) => "receives",
            };
            return Some(format!("nothing in the system {lacking} on `{name}`"));
        }
        if self.checked.visible_actions.as_ref()?.contains(action.index()) {
            return None;
        }
        if !self.has(Action::Activity(action)) {
            return Some(format!("no component of the system performs `{name}`"));
        }
        // A production adds a component outside every hiding.
        let mut exprs = self.bodies().flat_map(|body| body.exprs.iter());
        let produces = exprs.any(|expr| matches!(expr, Expr::Produce(..)));
        (!produces).then(|| format!("the system hides `{name}`, so its steps are `tau`"))
    }

    /// Why no action can look like this, if none can.
    fn located(&self, wanted: &Outline) -> Option<String> {
        let outlines = self
            .bodies()
            .flat_map(|body| body.actions().filter_map(|action| Outline::of(body, action)));
        let mut has_verb = false;
        let mut has_length = false;
        for outline in outlines.filter(|outline| outline.verb == wanted.verb) {
            has_verb = true;
            if outline.fields.len() != wanted.fields.len() {
                continue;
            }
            has_length = true;
            let mut pairs = outline.fields.iter().zip(&wanted.fields);
            if outline.target.may_equal(&wanted.target) && pairs.all(|(a, b)| a.may_equal(b)) {
                return None;
            }
        }
        let verb = wanted.verb.word();
        let length = counted(wanted.fields.len(), "field", "fields");
        Some(match (has_verb, has_length) {
            (false, _) => format!("the model has no `{verb}`"),
            (true, false) => format!("no `{verb}` of the model has {length}"),
            (true, true) => {
                format!("every `{verb}` of the model has other fields or another target")
            }
        })
    }
}

/// An action or a specifier, as far as its text tells.
struct Outline<'a> {
    verb: Verb,
    fields: Vec<Form<'a>>,
    target: Form<'a>,
}

impl<'a> Outline<'a> {
    fn of(body: &'a Body, action: &Action) -> Option<Self> {
        let (verb, fields) = match action {
            Action::Out { fields, .. } => {
                (Verb::Out, fields.iter().map(|field| Form::of(body, field.value)).collect())
            }
            Action::Retrieve { template, keeps, .. } => {
                let fields = template.iter().map(|field| Form::of_pattern(body, field));
                (if *keeps { Verb::Read } else { Verb::In }, fields.collect())
            }
            Action::Eval { process, .. } => (Verb::Eval, vec![Form::of(body, process.value)]),
            Action::NewLoc { .. } => (Verb::NewLoc, Vec::new()),
            Action::Flush { .. } => (Verb::Flush, Vec::new()),
            Action::Kill { .. } => (Verb::Kill, Vec::new()),
            _ => return None,
        };
        let target = action.target().map_or(Form::Unknown, |target| Form::of(body, target));
        Some(Outline { verb, fields, target })
    }
}

/// What is certain about a value before anything runs.
#[derive(PartialEq)]
enum Form<'a> {
    Literal(&'a Expr),
    Site(SiteNameId),
    Call(ProcessId),
    Nil,
    Unknown,
}

impl<'a> Form<'a> {
    fn of(body: &'a Body, expr: ExprId) -> Self {
        match &body[expr] {
            literal @ (Expr::Number(_) | Expr::Bool(_) | Expr::Symbol(_)) => Form::Literal(literal),
            Expr::Site(name, _) => Form::Site(*name),
            Expr::Process(term) => match body[*term] {
                Term::Call(process, _) => Form::Call(process),
                Term::Nil => Form::Nil,
                _ => Form::Unknown,
            },
            _ => Form::Unknown,
        }
    }

    fn of_pattern(body: &'a Body, pattern: &Pattern) -> Self {
        match pattern {
            Pattern::Equal(field) => Form::of(body, field.value),
            Pattern::Call(process, _) => Form::Call(*process),
            Pattern::Any | Pattern::Bind(_) => Form::Unknown,
        }
    }

    fn may_equal(&self, other: &Form) -> bool {
        *self == Form::Unknown || *other == Form::Unknown || self == other
    }
}
