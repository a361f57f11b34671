//! What a step is observed to do.

use smallvec::SmallVec;
use stoklaim_model::{
    ActionNameId, Code, ConstantId, Datum, Origin, Shape, SiteId, Term, TermId, Value, Verb,
};

use crate::World;

pub(crate) const RECENT_LABELS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LabelId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub act: Act,
    /// The prefix in the source; of several that move together, the one that sets the pace.
    pub origin: Origin,
    /// The name or family that the rate is written as.
    pub rate_name: Option<ConstantId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Act {
    /// Its fields are the tuple that was sent or found, or the process that was spawned. `flush`
    /// and `kill` have none.
    Located {
        source: SiteId,
        verb: Verb,
        target: SiteId,
    },
    /// A PEPA action, or a synchronisation on a channel.
    Named(ActionNameId),
    Tau,
    /// Only across an open [`Boundary`](crate::Boundary).
    Send(ActionNameId),
    Receive(ActionNameId),
}

/// A [`Label`], and how it stands to the rest of its step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LabelEntry {
    label: Label,
    role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Role {
    /// The only action of a step, or the first.
    First,
    /// It is joined to the actions of this label.
    After(LabelId),
    /// The passing of one of the first phases of an `erlang`. Its one field is the thread's site.
    Phase,
}

impl World {
    /// The label of a step of the prefix `term`.
    #[inline]
    pub(crate) fn add_label(
        &mut self,
        code: Code,
        term: TermId,
        act: Act,
        fields: &[Value],
    ) -> LabelId {
        self.join_label(None, code, term, act, fields)
    }

    /// The label of a step that does `act` after the actions of an `earlier` label, if any.
    #[inline]
    pub(crate) fn join_label(
        &mut self,
        earlier: Option<LabelId>,
        code: Code,
        term: TermId,
        act: Act,
        fields: &[Value],
    ) -> LabelId {
        let origin = code.at_term(term);
        let role = earlier.map_or(Role::First, Role::After);
        // A prefix most often has the label that it had the last time.
        let slot = term.index() % RECENT_LABELS;
        if let Some(id) = self.recent_labels[slot]
            && let known = self.labels.head(id.0)
            && known.label.origin == origin
            && known.label.act == act
            && known.role == role
            && self.labels.list(id.0) == fields
        {
            return id;
        }
        let label = Label { act, origin, rate_name: rate_name(code, term) };
        let id = LabelId(self.labels.intern(LabelEntry { label, role }, fields));
        self.recent_labels[slot] = Some(id);
        id
    }

    pub(crate) fn add_phase_label(&mut self, code: Code, term: TermId, site: SiteId) -> LabelId {
        let label = Label { act: Act::Tau, origin: code.at_term(term), rate_name: None };
        LabelId(self.labels.intern(LabelEntry { label, role: Role::Phase }, &[site.into()]))
    }

    /// Of a joined step it gives the last action; [`World::acts`] has them all.
    #[inline]
    pub fn label(&self, id: LabelId) -> (&Label, &[Value]) {
        (&self.labels.head(id.0).label, self.labels.list(id.0))
    }

    /// The actions of a step with their fields, in the order in which they happen. A phase has
    /// none.
    pub fn acts(&self, id: LabelId) -> impl Iterator<Item = (Act, &[Value])> {
        let earlier = |id: &LabelId| match self.labels.head(id.0).role {
            Role::After(earlier) => Some(earlier),
            Role::First | Role::Phase => None,
        };
        let last = Some(id).filter(|&id| !self.is_phase(id));
        let backwards: SmallVec<[LabelId; 8]> = std::iter::successors(last, earlier).collect();
        backwards.into_iter().rev().map(|id| {
            let (label, fields) = self.label(id);
            (label.act, fields)
        })
    }

    /// What a label is made of, with the label of the earlier actions of its step if it has any.
    pub(crate) fn label_parts(&self, id: LabelId) -> (LabelEntry, Option<LabelId>) {
        let entry = *self.labels.head(id.0);
        (entry, if let Role::After(earlier) = entry.role { Some(earlier) } else { None })
    }

    /// The label of the same prefix, with other parts.
    pub(crate) fn relabel(
        &mut self,
        like: LabelEntry,
        earlier: Option<LabelId>,
        act: Act,
        fields: &[Value],
    ) -> LabelId {
        let role = earlier.map_or(like.role, Role::After);
        LabelId(self.labels.intern(LabelEntry { label: Label { act, ..like.label }, role }, fields))
    }

    /// Whether the step is only the passing of a phase of an `erlang`, which no formula sees.
    #[inline]
    pub fn is_phase(&self, id: LabelId) -> bool {
        self.labels.head(id.0).role == Role::Phase
    }

    /// Whether the step only lets time pass, as `busy` does.
    pub fn is_busy(&self, id: LabelId) -> bool {
        let (label, fields) = self.label(id);
        let (Act::Located { source, verb: Verb::Eval, target }, [spawned]) = (label.act, fields)
        else {
            return false;
        };
        let is_nil = |process| self.evaluator.instance(process).0.shape == Shape::Nil;
        self.labels.head(id.0).role == Role::First
            && source == target
            && matches!(spawned.datum(), Datum::Process(process) if is_nil(process))
    }

    /// Such as `a: out(GO)@b`. Labels that a formula cannot tell apart but by their rate names have
    /// one text.
    pub fn show_label(&self, id: LabelId) -> String {
        if self.is_phase(id) {
            return "phase".to_owned();
        }
        let actions = if self.is_busy(id) {
            "busy".to_owned()
        } else {
            let shown = self.acts(id).map(|(act, fields)| self.show_act(act, fields));
            shown.collect::<Vec<_>>().join(" & ")
        };
        match self.label(id).0.act {
            Act::Located { source, .. } => format!("{}: {actions}", self.show(source)),
            _ => actions,
        }
    }

    /// The text of a step in a run, where the name of its rate is all that tells one delay from
    /// another.
    pub fn show_step(&self, id: LabelId) -> String {
        let (label, fields) = self.label(id);
        let text = match fields {
            [site] if self.is_phase(id) => format!("{}: phase", self.show(*site)),
            _ if self.is_busy(id) => self.show_label(id),
            _ => return self.show_label(id),
        };
        let Origin::Term(owner, term) = label.origin else { return text };
        match rate_name(Code::new(&self.program, owner), term) {
            Some(name) => format!("{text}({})", self.program.system.constants[name.index()].name),
            None => text,
        }
    }

    fn show_act(&self, act: Act, fields: &[Value]) -> String {
        let name = |id: ActionNameId| &self.program.system.action_names[id.index()];
        let (verb, target) = match act {
            Act::Named(id) => return name(id).to_string(),
            Act::Tau => return "tau".to_owned(),
            Act::Send(id) => return format!("{}!", name(id)),
            Act::Receive(id) => return format!("{}?", name(id)),
            Act::Located { verb, target, .. } => (verb, self.show(target)),
        };
        let word = verb.word();
        match verb {
            Verb::NewLoc => format!("{word}({target})"),
            Verb::Flush | Verb::Kill => format!("{word}@{target}"),
            _ => format!("{word}({})@{target}", self.evaluator.show_all(&self.program, fields)),
        }
    }
}

fn rate_name(code: Code, prefix: TermId) -> Option<ConstantId> {
    let Term::Prefix { rate: Some(rate), .. } = code.body[prefix] else { return None };
    code.body.rate_name(rate).map(|(name, _)| name)
}
