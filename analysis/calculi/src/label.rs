//! What a step is observed to do.

use stoklaim_model::{
    ActionNameId, Code, ConstantId, Datum, Expr, Origin, Shape, SiteId, Term, TermId, Value, Verb,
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
    /// Its fields are the tuple that was sent or found, or the process that was spawned.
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
        // A prefix most often has the label that it had the last time.
        let (origin, slot) = (code.at_term(term), term.index() % RECENT_LABELS);
        if let Some(id) = self.recent_labels[slot]
            && let (label, known) = self.label(id)
            && label.origin == origin
            && label.act == act
            && known == fields
        {
            return id;
        }
        let rate_name = match code.body[term] {
            Term::Prefix { rate: Some(rate), .. } => match code.body[rate] {
                Expr::Constant(name, _) => Some(name),
                _ => None,
            },
            _ => None,
        };
        *self.recent_labels[slot]
            .insert(LabelId(self.labels.intern(Label { act, origin, rate_name }, fields)))
    }

    #[inline]
    pub fn label(&self, id: LabelId) -> (&Label, &[Value]) {
        (self.labels.head(id.0), self.labels.list(id.0))
    }

    /// Whether the step only lets time pass, as `busy` does.
    pub fn is_busy(&self, id: LabelId) -> bool {
        let (label, fields) = self.label(id);
        matches!((label.act, fields), (Act::Located { source, verb: Verb::Eval, target }, [spawned]) if source == target
            && matches!(spawned.datum(), Datum::Process(process) if self.evaluator.instance(process).0.shape == Shape::Nil))
    }

    /// Such as `a: out(GO)@b`. Labels that a formula cannot tell apart but by their rate names have
    /// one text.
    pub fn show_label(&self, id: LabelId) -> String {
        let (label, fields) = self.label(id);
        let name = |id: ActionNameId| &self.program.system.action_names[id.index()];
        match label.act {
            Act::Named(id) => name(id).to_string(),
            Act::Tau => "tau".to_owned(),
            Act::Send(id) => format!("{}!", name(id)),
            Act::Receive(id) => format!("{}?", name(id)),
            Act::Located { source, verb, target } => {
                let (source, target) = (self.show(source), self.show(target));
                let verb = match verb {
                    Verb::NewLoc => return format!("{source}: newloc({target})"),
                    Verb::Eval if self.is_busy(id) => return format!("{source}: busy"),
                    Verb::Out => "out",
                    Verb::In => "in",
                    Verb::Read => "read",
                    Verb::Eval => "eval",
                };
                format!(
                    "{source}: {verb}({})@{target}",
                    self.evaluator.show_all(&self.program, fields)
                )
            }
        }
    }
}
