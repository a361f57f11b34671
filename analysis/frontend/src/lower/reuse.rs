//! Copies a process or a constant from an earlier lowering, if neither its text nor the meaning of
//! any name in it has changed.

use std::sync::Arc;

use rowan::TextRange;
use rustc_hash::FxHashMap;
use stoklaim_model::{Calculus, ConstantId, Owner, ProcessId};
use stoklaim_syntax::ast::Item;

use super::Context;
use crate::draft::Draft;
use crate::{File, Meaning, Names, Occurrence, SourceMap, Span};

/// A finished lowering. It may come from another database, so its files mean something only to
/// itself.
pub(crate) struct Earlier {
    pub(super) texts: FxHashMap<File, Arc<str>>,
    pub(super) draft: Arc<Draft>,
    pub(super) sources: Arc<SourceMap>,
    pub(super) names: Arc<Names>,
}

impl Earlier {
    /// Names are compared by their occurrences, which built-in words lack. PEPA numbers its actions
    /// as it meets them.
    pub(super) fn can_serve(&self, context: &Context) -> bool {
        let mut built_in = stoklaim_syntax::FUNCTIONS.iter().chain(&["erlang"]);
        let hides_built_in = built_in.any(|name| context.names.declared(name).is_some());
        self.draft.program.system.calculus == context.calculus
            && context.calculus != Calculus::Pepa
            && !hides_built_in
    }
}

impl Context {
    /// Does what lowering the next declaration would, given its span and its text, or else nothing.
    pub(super) fn reuse(
        &mut self,
        earlier: &Earlier,
        declaration: &Item,
        item: Span,
        text: &str,
    ) -> Option<()> {
        let owner = match declaration {
            Item::Process(_) => Owner::Process(ProcessId(self.system.processes.len() as u32)),
            Item::Const(_) | Item::Rate(_) => {
                Owner::Constant(ConstantId(self.system.constants.len() as u32))
            }
            _ => return None,
        };
        let (spans, old) = (earlier.sources.bodies.get(&owner)?, &*earlier.names);
        // One declaration may name several constants. The code of one that `--const` overrode is in
        // no file.
        let next = |owner: &Owner| {
            if let Owner::Constant(id) = owner {
                Some(Owner::Constant(ConstantId(id.0 + 1)))
            } else {
                None
            }
        };
        let owners = std::iter::successors(Some(owner), next)
            .map_while(|owner| Some((owner, earlier.sources.bodies.get(&owner)?)));
        let owners = owners.take_while(|(_, own)| own.item == spans.item);
        owners
            .clone()
            .all(|(_, own)| own.exprs.iter().all(|span| span.file == own.item.file))
            .then_some(())?;
        let is_sound = !earlier.draft.broken.contains(&owner) && !self.damage.covers(item);
        (is_sound && &earlier.texts.get(&spans.item.file)?[spans.item.range] == text)
            .then_some(())?;

        let occurrences = old.occurrences_in(spans.item);
        let (mut variables, mut globals) = (Vec::new(), Vec::with_capacity(occurrences.len()));
        for occurrence in occurrences {
            let was = &old[occurrence.symbol];
            if was.binding().is_some() {
                // A rate sees a binder of its own step only if nothing else has that name.
                if old.declared(&was.name).is_some() != self.names.declared(&was.name).is_some() {
                    return None;
                }
                variables.extend(occurrence.is_declaration.then_some(occurrence.symbol));
            } else {
                let now = self.names.declared(&was.name)?;
                (self.names[now].meaning == was.meaning && self.names[now].arities == was.arities)
                    .then_some(())?;
                globals.extend((!occurrence.is_declaration).then_some((occurrence, now)));
            }
        }

        let shift = |range: TextRange| range - spans.item.range.start() + item.range.start();
        let moved = |span: Span| Span::new(item.file, shift(span.range));
        variables.sort_unstable();
        let renumbered: Vec<_> = (variables.iter())
            .map(|&id| {
                let mut symbol = old[id].clone();
                (symbol.span, symbol.item) = (moved(symbol.span), item);
                if let Meaning::Variable(binding) = &mut symbol.meaning {
                    binding
                        .scope
                        .iter_mut()
                        .chain([&mut binding.construct])
                        .for_each(|range| *range = shift(*range));
                }
                self.names.add(symbol)
            })
            .collect();
        let variable = |it: &Occurrence| {
            variables.binary_search(&it.symbol).ok().map(|index| renumbered[index])
        };
        let uses = occurrences
            .iter()
            .filter(|it| !it.is_declaration)
            .filter_map(|it| Some((it, variable(it)?)));
        uses.chain(globals).for_each(|(occurrence, symbol)| {
            self.names.record(moved(occurrence.span), symbol, false)
        });

        let system = &earlier.draft.program.system;
        for (owner, spans) in owners {
            let mut spans = spans.clone();
            let code = spans.exprs.iter_mut().chain(&mut spans.terms).chain(&mut spans.variables);
            code.chain([&mut spans.item, &mut spans.name]).for_each(|span| *span = moved(*span));
            self.sources.bodies.insert(owner, spans);
            match owner {
                Owner::Process(id) => {
                    self.system.processes.push(system.processes[id.index()].clone())
                }
                Owner::Constant(id) => {
                    self.system.constants.push(system.constants[id.index()].clone())
                }
                Owner::Net | Owner::Formula(_) => {}
            }
        }
        Some(())
    }
}
