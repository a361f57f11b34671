//! Fills the namespace from the signatures, in the order of the text.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use stoklaim_model::{
    ActionNameId, ConstantId, FormulaId, LocalityId, Owner, ProcessId, SiteNameId,
};
use stoklaim_syntax::SyntaxKind;

use super::signature::{Introduced, Kind, Signature, block_signatures, signatures};
use super::{Clash, Entry, Global, Member, Scope};
use crate::analysis::Request;
use crate::block::blocks;
use crate::chunked::Chunked;
use crate::database::Db;
use crate::draft::Numbering;
use crate::{Meaning, SymbolId};

#[salsa::tracked]
pub(crate) fn scope<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<Scope> {
    let needless = needless_fallbacks(signatures(db, request));
    let mut builder = Builder::default();
    for &block in blocks(db, request) {
        let first = builder.scope.members.len();
        builder.scope.system.calculus = block.calculus(db);
        let file = block.file(db);
        for (member, signature) in (first..).zip(block_signatures(db, block).iter()) {
            let is_ignored = needless.contains(&member);
            builder.scope.members.push(Member { is_ignored, ..Member::default() });
            if is_ignored {
                continue;
            }
            builder.add_names(member, signature);
            let overridden = || request.constants(db).iter().find(|(_, value)| *value == file);
            builder.scope.members[member].owner = if let Some(kind) = signature.kind {
                builder.add_item(member, kind, signature)
            } else if let Some((name, _)) = overridden() {
                builder.add_override(member, name)
            } else {
                let entry = Entry::new(file.text(db).trim().into(), member);
                Some(Owner::Formula(FormulaId(append(&mut builder.formulas, entry))))
            };
        }
        let questions = request.formulas(db);
        if questions.contains(&file) || questions.is_empty() && file == request.root(db) {
            let reported = &builder.scope.reported;
            let start = if reported.is_empty() { first } else { reported.start };
            builder.scope.reported = start..builder.scope.members.len();
        }
    }
    Arc::new(builder.finish())
}

/// The members that are fallbacks for a name which the model defines.
fn needless_fallbacks(signatures: &Chunked<Signature>) -> FxHashSet<usize> {
    if !signatures.iter().any(|signature| signature.is_fallback) {
        return FxHashSet::default();
    }
    let others = signatures.iter().filter(|signature| !signature.is_fallback);
    let defined: FxHashSet<&str> =
        others.flat_map(|signature| signature.own_names()).map(|it| &*it.name).collect();
    let is_needless = |signature: &Signature| {
        signature.is_fallback && signature.own_names().any(|it| defined.contains(&*it.name))
    };
    let members = signatures.iter().enumerate();
    members.filter(|(_, signature)| is_needless(signature)).map(|(member, _)| member).collect()
}

/// Adds to a list, and returns the id of what was added.
fn append<T>(list: &mut Vec<T>, element: T) -> u32 {
    list.push(element);
    list.len() as u32 - 1
}

#[derive(Default)]
struct Builder {
    scope: Scope,
    constants: Vec<Entry>,
    processes: Vec<Entry>,
    formulas: Vec<Entry>,
    /// The sites that `newloc` names.
    created: FxHashSet<SymbolId>,
    /// The names that a formula shares with a site, and which mean the site.
    site_namesakes: FxHashSet<Arc<str>>,
}

impl Builder {
    fn add_names(&mut self, member: usize, signature: &Signature) {
        for (position, introduced) in signature.names.iter().enumerate() {
            let symbol = match self.known(introduced) {
                Some(symbol) => symbol,
                None => self.add_global(member, position, introduced),
            };
            if introduced.kind == Kind::CreatedSite {
                self.created.insert(symbol);
            }
            let arities = &mut self.scope.globals[symbol.index()].arities;
            if !arities.contains(&introduced.arity) {
                arities.push(introduced.arity);
            }
            self.scope.members[member].symbols.push(symbol);
        }
    }

    /// Sites and PEPA's actions may be introduced many times.
    fn known(&self, introduced: &Introduced) -> Option<SymbolId> {
        match introduced.kind {
            Kind::PepaAction => self.scope.pepa_actions.get(&introduced.name).copied(),
            Kind::Node | Kind::CreatedSite => {
                let symbol = *self.scope.declared.get(&introduced.name)?;
                let global = &self.scope[symbol];
                let is_node_and_created = introduced.arity == 0
                    && global.arities.contains(&0)
                    && self.created.contains(&symbol) != (introduced.kind == Kind::CreatedSite);
                let is_site = matches!(global.meaning, Meaning::Site(_));
                (is_site && !is_node_and_created).then_some(symbol)
            }
            _ => None,
        }
    }

    fn add_global(&mut self, member: usize, position: usize, introduced: &Introduced) -> SymbolId {
        let name = introduced.name.clone();
        let is_rate = matches!(introduced.kind, Kind::Rate { .. });
        let entry = || Entry { position, is_rate, ..Entry::new(name.clone(), member) };
        let system = &mut self.scope.system;
        let meaning = match introduced.kind {
            Kind::Constant => Meaning::Constant(ConstantId(append(&mut self.constants, entry()))),
            Kind::Rate { is_shared } => {
                Meaning::Rate { id: ConstantId(append(&mut self.constants, entry())), is_shared }
            }
            Kind::Process => Meaning::Process(ProcessId(append(&mut self.processes, entry()))),
            Kind::Formula => Meaning::Formula(FormulaId(append(&mut self.formulas, entry()))),
            Kind::Sweep => Meaning::Sweep(FormulaId(append(&mut self.formulas, entry()))),
            Kind::Value => {
                system.values.push(name.clone());
                Meaning::Value
            }
            Kind::Locality => {
                Meaning::Locality(LocalityId(append(&mut system.localities, name.clone())))
            }
            Kind::Channel | Kind::PepaAction => {
                Meaning::Action(ActionNameId(append(&mut system.action_names, name.clone())))
            }
            Kind::Node | Kind::CreatedSite => {
                Meaning::Site(SiteNameId(append(&mut system.site_names, name.clone())))
            }
        };
        let global =
            Global { name: name.clone(), meaning, arities: SmallVec::new(), member, position };
        let symbol = SymbolId::new(append(&mut self.scope.globals, global));
        if introduced.kind == Kind::PepaAction {
            self.scope.pepa_actions.insert(name, symbol);
        } else {
            self.declare(name, symbol);
        }
        symbol
    }

    fn declare(&mut self, name: Arc<str>, second: SymbolId) {
        let scope = &mut self.scope;
        let is_channel = matches!(scope[second].meaning, Meaning::Action(_));
        if &*name == "self" || (&*name == "tau" && is_channel) {
            return scope.clashes.push(Clash { first: None, second });
        }
        let Some(&first) = scope.declared.get(&name) else {
            scope.declared.insert(name, second);
            return;
        };
        // A site is no declaration, and `formula left = …` is a natural thing to ask of a site
        // `left`.
        match (&scope[first].meaning, &scope[second].meaning) {
            (Meaning::Site(_), Meaning::Formula(_) | Meaning::Sweep(_))
                if self.site_namesakes.insert(name.clone()) => {}
            (Meaning::Formula(_) | Meaning::Sweep(_), Meaning::Site(_)) => {
                self.site_namesakes.insert(name.clone());
                scope.declared.insert(name, second);
            }
            _ => scope.clashes.push(Clash { first: Some(first), second }),
        }
    }

    /// The first owner of a member whose names have been added.
    fn add_item(
        &mut self,
        member: usize,
        kind: SyntaxKind,
        signature: &Signature,
    ) -> Option<Owner> {
        if signature.own_names().next().is_some() {
            return self.scope[self.scope.members[member].symbols[0]].meaning.owner();
        }
        // A declaration that lacks its name is lowered all the same, so it takes an id.
        let entry =
            Entry { is_rate: kind == SyntaxKind::RateDecl, ..Entry::new("".into(), member) };
        Some(match kind {
            SyntaxKind::ConstDecl | SyntaxKind::RateDecl => {
                Owner::Constant(ConstantId(append(&mut self.constants, entry)))
            }
            SyntaxKind::ProcessDecl => {
                Owner::Process(ProcessId(append(&mut self.processes, entry)))
            }
            SyntaxKind::FormulaDecl | SyntaxKind::AssertDecl | SyntaxKind::SweepDecl => {
                Owner::Formula(FormulaId(append(&mut self.formulas, entry)))
            }
            SyntaxKind::NetDecl | SyntaxKind::SystemDecl => {
                self.scope.nets.push(member);
                Owner::Net
            }
            _ => return None,
        })
    }

    /// Every member of a family takes the new value.
    fn add_override(&mut self, member: usize, name: &str) -> Option<Owner> {
        let name: Arc<str> = stoklaim_syntax::name_value(name).into();
        let owner = self.scope.declared.get(&name).and_then(|&it| self.scope[it].meaning.owner());
        let Some(Owner::Constant(id)) = owner else {
            self.scope.stray_overrides.push((member, name));
            return None;
        };
        self.constants[id.index()].code = member;
        owner
    }

    fn finish(self) -> Scope {
        let Builder { mut scope, constants, processes, formulas, .. } = self;
        scope.numbering = Numbering {
            constants: constants.len(),
            processes: processes.len(),
            formulas: formulas.len(),
        };
        let net = scope.nets.first().map(|&member| Entry::new("net".into(), member));
        scope.entries.extend(constants.into_iter().chain(processes).map(Some));
        scope.entries.push(net);
        scope.entries.extend(formulas.into_iter().map(Some));
        scope
    }
}
