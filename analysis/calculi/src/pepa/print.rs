//! A state as the system equation, with each slot's local states in their places.

use super::terms::{Form, Local, MaskId};
use super::{BESIDE, Pepa};
use crate::Entry;

/// Some text, and the operator at its top if it has one.
struct Printed {
    text: String,
    top: Option<Form>,
}

impl Printed {
    fn enclosed(self) -> String {
        if self.top.is_some() { format!("({})", self.text) } else { self.text }
    }
}

impl Pepa {
    pub(super) fn print(&self, root: Local, state: &[Entry]) -> String {
        let mut slots = vec![Vec::new(); self.slots as usize + 1];
        for entry in state {
            let (slot, term) = *self.items.head(entry.item.0);
            slots[if slot == BESIDE { self.slots } else { slot } as usize]
                .push((term, entry.copies));
        }
        let mut slots = slots.into_iter();
        let mut system = self.print_slots(root, &mut slots);
        for (term, copies) in slots.flatten() {
            system = Printed {
                text: format!("{} <> {}", system.enclosed(), self.copies(term, copies, "")),
                top: None,
            };
        }
        system.text
    }

    pub(super) fn print_local(&self, term: Local) -> String {
        self.print_term(term).text
    }

    /// Meets the slots in the order in which they were laid out.
    fn print_slots(
        &self,
        term: Local,
        slots: &mut impl Iterator<Item = Vec<(Local, u32)>>,
    ) -> Printed {
        match self.terms.get(term) {
            (form @ (Form::Cooperation(_) | Form::Hiding(_)), operands) => self.apply(
                form,
                operands.iter().map(|&(operand, _)| self.print_slots(operand, slots)).collect(),
            ),
            (Form::Array(mask), _) => self.array(mask, &slots.next().unwrap_or_default()),
            _ => {
                self.print_term(slots.next().and_then(|slot| Some(slot.first()?.0)).unwrap_or(term))
            }
        }
    }

    fn print_term(&self, term: Local) -> Printed {
        match (self.terms.get(term), self.terms.source(term)) {
            ((form, _), Some((_, _, process))) => Printed {
                text: self.world.show(process),
                top: (form == Form::Choice).then_some(form),
            },
            ((Form::Array(mask), operands), _) => self.array(mask, operands),
            ((form, operands), _) => {
                self.apply(form, operands.iter().map(|&(part, _)| self.print_term(part)).collect())
            }
        }
    }

    fn apply(&self, form: Form, operands: Vec<Printed>) -> Printed {
        let mut operands = operands.into_iter();
        let text = match (form, operands.next(), operands.next()) {
            (Form::Cooperation(mask), Some(left), Some(right)) => {
                let left = if left.top == Some(form) { left.text } else { left.enclosed() };
                format!("{left} <{}> {}", self.actions(mask), right.enclosed())
            }
            (Form::Hiding(mask), Some(inner), _) => {
                format!("{} / {{{}}}", inner.enclosed(), self.actions(mask))
            }
            _ => return Printed { text: "Stop".to_owned(), top: None },
        };
        Printed { text, top: Some(form) }
    }

    /// In an order that does not depend on what was explored before.
    fn array(&self, mask: MaskId, content: &[(Local, u32)]) -> Printed {
        let shared = self.actions(mask);
        let mut groups: Vec<String> =
            content.iter().map(|&(term, copies)| self.copies(term, copies, &shared)).collect();
        groups.sort_unstable();
        let text = if groups.is_empty() {
            "Stop".to_owned()
        } else {
            groups.join(&format!(" <{shared}> "))
        };
        Printed { text, top: (groups.len() > 1).then_some(Form::Cooperation(mask)) }
    }

    fn copies(&self, term: Local, copies: u32, shared: &str) -> String {
        let printed = self.print_term(term);
        let is_prefix = matches!(self.terms.get(term).0, Form::Prefix { .. });
        let text = if is_prefix && copies > 1 {
            format!("({})", printed.text)
        } else {
            printed.enclosed()
        };
        match (copies, shared) {
            (1, _) => text,
            (_, "") => format!("{text}[{copies}]"),
            _ => format!("{text}[{copies}][{shared}]"),
        }
    }

    fn actions(&self, mask: MaskId) -> String {
        let names = self.world.program.system.action_names.iter().zip(self.terms.mask(mask));
        names
            .filter(|(_, is_named)| **is_named)
            .map(|(name, _)| &**name)
            .collect::<Vec<_>>()
            .join(", ")
    }
}
