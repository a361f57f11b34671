//! Puts together the names of all declarations, with their places. An edit pays for this only once
//! an editor feature or a diagnostic asks.

use stoklaim_model::{Owner, VarId};

use super::{Meaning, Names, Occurrence, Symbol, SymbolId};
use crate::analysis::Request;
use crate::database::Db;
use crate::link::linked;
use crate::scope::scope;
use crate::scope::signature::{Kind, signatures};
use crate::source_map::{Placed, source_map};

#[salsa::tracked(no_eq)]
pub(crate) fn names<'db>(db: &'db dyn Db, request: Request<'db>) -> Names {
    let scope = scope(db, request);
    let sources = source_map(db, request);
    let mut names = Names { scope: scope.clone(), ..Names::default() };
    let mut variables = Vec::new();
    // The variables of a second net follow those of the first.
    let mut net_variables = 0;
    let members = signatures(db, request).iter().zip(linked(db, request).iter());
    for (index, (signature, linked)) in members.enumerate() {
        let member = &scope.members[index];
        let placed = sources.member(index);
        if member.is_ignored {
            continue;
        }
        let occurrences = names.occurrences.entry(placed.item.file).or_default();
        let first = occurrences.len();

        for (introduced, &symbol) in signature.names.iter().zip(&member.symbols) {
            let span = placed.span(introduced.range);
            // Symbols are numbered in the order of the text.
            let is_new = symbol.index() == names.symbols.len();
            if is_new {
                let global = &scope[symbol];
                names.symbols.push(Symbol {
                    name: global.name.clone(),
                    meaning: global.meaning.clone(),
                    span,
                    item: placed.item,
                    arities: global.arities.clone(),
                });
            }
            if is_new || introduced.kind != Kind::PepaAction {
                occurrences.push(Occurrence { span, symbol, is_declaration: true });
            }
        }

        let mut symbols: Vec<_> = linked.words.iter().map(|&(symbol, _)| symbol).collect();
        let offset = if member.owner == Some(Owner::Net) { net_variables } else { 0 };
        for variable in variables_of(placed, member.owner, offset) {
            symbols.push(SymbolId::new((scope.globals.len() + variables.len()) as u32));
            variables.extend(variable);
        }
        if member.owner == Some(Owner::Net) {
            net_variables += placed.lowered.definition.body.variables.len() as u32;
        }
        occurrences.extend(placed.lowered.occurrences.iter().map(|it| Occurrence {
            span: placed.span(it.range),
            symbol: symbols[it.local.index()],
            is_declaration: it.is_declaration,
        }));
        occurrences[first..].sort_by_key(|it| it.span.range.start());
    }
    for occurrences in names.occurrences.values_mut() {
        // A site's address is both in the signature and in the code.
        occurrences.dedup_by_key(|it| it.span);
    }
    names.symbols.append(&mut variables);
    names
}

/// One for each binding of the declaration. Their ids in the body of `owner` start at `offset`.
pub(crate) fn variables_of(
    placed: Placed,
    owner: Option<Owner>,
    offset: u32,
) -> impl Iterator<Item = Option<Symbol>> {
    let lowered = placed.lowered;
    lowered.bindings.iter().map(move |binding| {
        let mut binding = binding.clone()?;
        let name = lowered.definition.body[binding.id].name.clone();
        let span = placed.span(lowered.ranges.variables[binding.id.index()]);
        binding.owner = owner.unwrap_or(binding.owner);
        binding.id = VarId(offset + binding.id.0);
        for range in binding.scope.iter_mut().chain([&mut binding.construct]) {
            *range = placed.span(*range).range;
        }
        let meaning = Meaning::Variable(binding);
        Some(Symbol { name, meaning, span, item: placed.item, arities: [0].into() })
    })
}
