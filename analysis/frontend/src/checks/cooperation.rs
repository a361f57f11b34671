//! The alphabets of PEPA components: what `<*>` stands for, and which cooperations cannot be meant.
//!
//! Alphabets ignore which states are reachable, so these findings are warnings; the checker has the
//! last word.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Action, ActionNameId, Owner, Part, Program, Term, TermId};

use super::graph::{References, calls};
use super::invalid_value::Values;
use crate::draft::{Declarations, Draft, Finding, Place};
use crate::spelling::nearest;
use crate::{Code, Severity};

/// How many names of one set get suggestions. Each costs a pass over all the actions.
const MAX_ADVISED: usize = 25;

type Site = (Owner, TermId);

#[derive(Clone, Default, PartialEq, Eq)]
struct Alphabet {
    /// What the component performs and does not hide.
    visible: FixedBitSet,
    /// What it performs with no rate from any partner so far, hidden or not.
    passive: FixedBitSet,
    /// What it performs with a rate, in any state.
    active: FixedBitSet,
}

impl Alphabet {
    fn absorb(&mut self, other: &Alphabet) {
        self.visible.union_with(&other.visible);
        self.passive.union_with(&other.passive);
        self.active.union_with(&other.active);
    }

    fn size(&self) -> usize {
        self.visible.count_ones(..) + self.passive.count_ones(..) + self.active.count_ones(..)
    }
}

/// What other passes need of the alphabets.
pub(super) struct Alphabets {
    /// The set of each `<*>`.
    pub wildcards: FxHashMap<Site, Vec<ActionNameId>>,
    /// What the system equation performs and does not hide.
    pub visible: FixedBitSet,
}

pub(super) fn check(draft: &Draft, values: &mut Values, findings: &mut Vec<Finding>) -> Alphabets {
    let program = &draft.program;
    let mut survey = Survey {
        draft,
        passive_prefixes: passive_prefixes(program, values),
        alphabets: vec![Rc::default(); program.owners().count()],
        wildcards: FxHashMap::default(),
        one_sided: FxHashMap::default(),
    };
    let calls = calls(program, true);
    calls.components.iter().for_each(|component| survey.settle(component));
    // With a name missing, an alphabet is too small to judge by.
    if draft.broken.iter().all(|owner| matches!(owner, Owner::Formula(_))) {
        let used = reachable(&calls);
        survey.report_unmatched(&used, findings);
        survey.report_mixed(&used, findings);
        findings.extend(survey.one_sided.into_values().flatten());
    }
    let visible = survey.alphabets[program.number(Owner::Net)].visible.clone();
    Alphabets { wildcards: survey.wildcards, visible }
}

fn prefixes(program: &Program, owner: Owner) -> impl Iterator<Item = (TermId, ActionNameId)> {
    (0..).map(TermId).zip(program.body(owner).terms.iter()).filter_map(|(id, term)| match term {
        Term::Prefix { action: Action::Activity(action), .. } => Some((id, *action)),
        _ => None,
    })
}

fn passive_prefixes(program: &Program, values: &mut Values) -> FxHashSet<Site> {
    let mut passive = FxHashSet::default();
    for owner in program.owners() {
        let code = stoklaim_model::Code::new(program, owner);
        let mut frame = code.frame(&[], &[]);
        for (id, _) in prefixes(program, owner) {
            let Term::Prefix { rate: Some(rate), .. } = code.body[id] else { continue };
            values.evaluator.refuel_sparingly();
            // A functional rate counts as active, since only a state can tell.
            if let Ok((_, true)) = values.evaluator.activity_rate(code, &mut frame, rate) {
                passive.insert((owner, id));
            }
        }
    }
    passive
}

/// The system equation and the processes that it can come to call, in the order of the text.
fn reachable(calls: &References) -> Vec<Owner> {
    let (mut seen, mut pending) =
        (std::collections::BTreeSet::from([Owner::Net]), vec![Owner::Net]);
    while let Some(owner) = pending.pop() {
        pending.extend(calls.targets(owner).filter(|&target| seen.insert(target)));
    }
    seen.into_iter().collect()
}

struct Survey<'a> {
    draft: &'a Draft,
    passive_prefixes: FxHashSet<Site>,
    /// By the number of the declaration.
    alphabets: Vec<Rc<Alphabet>>,
    /// These two keep what the last visit of each cooperation found.
    wildcards: FxHashMap<Site, Vec<ActionNameId>>,
    one_sided: FxHashMap<Site, Vec<Finding>>,
}

impl Survey<'_> {
    /// Finds the alphabets of processes that call each other.
    fn settle(&mut self, component: &[Owner]) {
        let program = &self.draft.program;
        let is_sequential = |term: &Term| {
            !matches!(term, Term::Cooperation(..) | Term::Hiding(..) | Term::Array { .. })
        };
        if component.iter().all(|&owner| program.body(owner).terms.iter().all(is_sequential)) {
            let mut shared = Alphabet::default();
            component.iter().for_each(|&owner| self.add_declaration(owner, &mut shared));
            let shared = Rc::new(shared);
            return component
                .iter()
                .for_each(|&owner| self.alphabets[program.number(owner)] = shared.clone());
        }
        let (mut order, mut grew) = (component.to_vec(), true);
        while std::mem::take(&mut grew) {
            for &owner in &order {
                let mut alphabet = Alphabet::clone(&self.alphabets[program.number(owner)]);
                let size = alphabet.size();
                self.add_declaration(owner, &mut alphabet);
                grew |= alphabet.size() > size;
                self.alphabets[program.number(owner)] = Rc::new(alphabet);
            }
            // Actions travel along a chain of definitions in one sweep only if the sweep runs their
            // way.
            order.reverse();
        }
    }

    fn add_declaration(&mut self, owner: Owner, alphabet: &mut Alphabet) {
        if let Some(Part::Term(term)) = self.draft.program.root(owner) {
            self.add(owner, term, alphabet);
        }
    }

    fn alphabet(&mut self, owner: Owner, term: TermId) -> Alphabet {
        let mut alphabet = Alphabet::default();
        self.add(owner, term, &mut alphabet);
        alphabet
    }

    fn add(&mut self, owner: Owner, term: TermId, alphabet: &mut Alphabet) {
        let program = &self.draft.program;
        let mut pending = vec![term];
        while let Some(id) = pending.pop() {
            match &program.body(owner)[id] {
                Term::Prefix { action, next, .. } => {
                    if let Action::Activity(action) = action {
                        alphabet.visible.grow_and_insert(action.index());
                        let is_passive = self.passive_prefixes.contains(&(owner, id));
                        if is_passive { &mut alphabet.passive } else { &mut alphabet.active }
                            .grow_and_insert(action.index());
                    }
                    pending.push(*next);
                }
                Term::Choice(operands) => pending.extend(operands),
                Term::Call(process, _) => {
                    alphabet.absorb(&self.alphabets[program.number(Owner::Process(*process))])
                }
                Term::Hiding(inner, hidden) => {
                    let mut inner = self.alphabet(owner, *inner);
                    inner.visible.grow(program.system.action_names.len());
                    hidden.iter().for_each(|action| inner.visible.remove(action.index()));
                    alphabet.absorb(&inner);
                }
                Term::Array { term, shared, .. } => {
                    let inner = self.alphabet(owner, *term);
                    self.note_one_sided((owner, id), shared, [(*term, &inner); 2]);
                    alphabet.absorb(&inner);
                }
                Term::Cooperation(left, shared, right) => {
                    alphabet.absorb(&self.cooperate((owner, id), [*left, *right], shared))
                }
                _ => {}
            }
        }
    }

    fn cooperate(
        &mut self,
        site: Site,
        operands: [TermId; 2],
        written: &[ActionNameId],
    ) -> Alphabet {
        let [mut left, right] = operands.map(|operand| self.alphabet(site.0, operand));
        self.note_one_sided(site, written, [(operands[0], &left), (operands[1], &right)]);
        let mut shared = written.to_vec();
        if self.draft.wildcards.contains(&site) {
            shared = left
                .visible
                .intersection(&right.visible)
                .map(|index| ActionNameId(index as u32))
                .collect();
            self.wildcards.insert(site, shared.clone());
        }
        let stays_passive = |index| {
            let is_hidden =
                |side: &Alphabet| side.passive.contains(index) && !side.visible.contains(index);
            let is_passive =
                |side: &Alphabet| side.passive.contains(index) && !side.active.contains(index);
            (is_passive(&left) && is_passive(&right)) || is_hidden(&left) || is_hidden(&right)
        };
        let matched: Vec<usize> = shared
            .iter()
            .map(|action| action.index())
            .filter(|&index| !stays_passive(index))
            .collect();
        left.absorb(&right);
        left.passive.grow(self.draft.program.system.action_names.len());
        matched.into_iter().for_each(|index| left.passive.remove(index));
        left
    }

    fn note_one_sided(
        &mut self,
        (owner, id): Site,
        shared: &[ActionNameId],
        [left, right]: [(TermId, &Alphabet); 2],
    ) {
        let findings = shared.iter().enumerate().filter_map(|(position, action)| {
            let name = self.name(*action);
            let finding = |message| {
                Finding::new(
                    Code::OneSidedCooperation,
                    Place::SharedAction(owner, id, position),
                    message,
                )
            };
            let (side, idle, other) =
                match [left, right].map(|(_, side)| side.visible.contains(action.index())) {
                    [true, true] => return None,
                    [false, false] => {
                        let finding =
                            finding(format!("neither side of this cooperation performs `{name}`"));
                        let meant = (position < MAX_ADVISED)
                            .then(|| self.meant(name, [left.1, right.1]))
                            .flatten();
                        return Some(match meant {
                            Some(meant) => finding.with_help(format!("did you mean `{meant}`?")),
                            None => finding,
                        });
                    }
                    [true, false] => ("right", right.0, "left"),
                    [false, true] => ("left", left.0, "right"),
                };
            let message = format!(
                "the {side} side never performs `{name}`, so the {other} side is blocked on it"
            );
            Some(
                finding(message).with_related(
                    Place::term(owner, idle),
                    format!("this has no visible `{name}`"),
                ),
            )
        });
        let findings = findings.collect();
        self.one_sided.insert((owner, id), findings);
    }

    /// The action that `name` is a slip for, if possible one of both sides.
    fn meant(&self, name: &str, [left, right]: [&Alphabet; 2]) -> Option<&str> {
        let actions = left
            .visible
            .intersection(&right.visible)
            .chain(left.visible.symmetric_difference(&right.visible));
        nearest(
            name,
            actions.map(|index| self.name(ActionNameId(index as u32))).map(|name| (name, name)),
        )
    }

    fn name(&self, action: ActionNameId) -> &str {
        &self.draft.program.system.action_names[action.index()]
    }

    fn report_unmatched(&self, used: &[Owner], findings: &mut Vec<Finding>) {
        let program = &self.draft.program;
        let mut unmatched = self.alphabets[program.number(Owner::Net)].passive.clone();
        for &owner in used {
            for (id, action) in prefixes(program, owner) {
                if unmatched.contains(action.index())
                    && self.passive_prefixes.contains(&(owner, id))
                {
                    unmatched.remove(action.index());
                    let message = format!(
                        "`{}` is passive here, and no cooperation gives it a rate",
                        self.name(action)
                    );
                    let finding =
                        Finding::new(Code::UnmatchedPassive, Place::term(owner, id), message);
                    findings.push(warning(
                        finding.with_related(
                            Place::Name(Owner::Net),
                            "the system equation starts here",
                        ),
                    ));
                }
            }
        }
    }

    fn report_mixed(&self, used: &[Owner], findings: &mut Vec<Finding>) {
        let program = &self.draft.program;
        let terms = || {
            used.iter()
                .flat_map(|&owner| program.body(owner).terms.iter().map(move |term| (owner, term)))
        };
        let sets = terms().filter_map(|(_, term)| match term {
            Term::Cooperation(_, shared, _) | Term::Array { shared, .. } => Some(shared),
            _ => None,
        });
        let shared: FxHashSet<_> = sets.chain(self.wildcards.values()).flatten().collect();
        for (owner, term) in terms() {
            let Term::Choice(operands) = term else { continue };
            let mut first = FxHashMap::default();
            for &operand in operands {
                let Term::Prefix { action: Action::Activity(action), rate, .. } =
                    &program.body(owner)[operand]
                else {
                    continue;
                };
                // Only a state can tell whether a functional rate is passive, or offered at all.
                let code = stoklaim_model::Code::new(program, owner);
                if rate.is_some_and(|rate| code.reads_state(rate)) {
                    continue;
                }
                let earlier = *first.entry(action).or_insert(operand);
                let [was, is] = [earlier, operand].map(|it| {
                    if self.passive_prefixes.contains(&(owner, it)) { "passive" } else { "active" }
                });
                if was != is && shared.contains(action) {
                    let message = format!(
                        "the shared action `{}` is {is} here, but {was} in another alternative",
                        self.name(*action)
                    );
                    let finding =
                        Finding::new(Code::MixedRates, Place::term(owner, operand), message);
                    findings.push(warning(
                        finding.with_related(Place::term(owner, earlier), format!("{was} here")),
                    ));
                }
            }
        }
    }
}

fn warning(finding: Finding) -> Finding {
    Finding { severity: Severity::Warning, ..finding }
}
