//! Fills the one namespace of a model, and reports `duplicate-definition`.

use std::sync::Arc;

use rowan::ast::AstChildren;
use rustc_hash::FxHashSet;
use stoklaim_model::{
    ActionNameId, Calculus, ConstantId, FormulaId, LocalityId, ProcessId, SiteNameId,
};
use stoklaim_syntax::ast::{self, AstNode, Item};

use super::Context;
use super::item::params_of;
use crate::{Code, Diagnostic, File, Meaning, Span, Symbol, SymbolId};

/// The next free ids. Declarations are lowered in the order in which they are declared.
#[derive(Default)]
struct Counts {
    constants: u32,
    processes: u32,
    formulas: u32,
}

fn take(count: &mut u32) -> u32 {
    *count += 1;
    *count - 1
}

/// Adds a name to one of the system's lists, and returns its index.
pub(super) fn append(list: &mut Vec<Arc<str>>, name: &Arc<str>) -> u32 {
    list.push(name.clone());
    list.len() as u32 - 1
}

/// PEPA's `% r = 1;` is only a comment where another file of the model defines `r`.
pub(super) fn drop_needless_fallbacks(items: &mut Vec<(File, Item)>) {
    let is_fallback = |item: &Item| matches!(item, Item::Rate(rate) if rate.is_fallback());
    if !items.iter().any(|(_, item)| is_fallback(item)) {
        return;
    }
    let others = items.iter().filter(|(_, item)| !is_fallback(item));
    let defined: FxHashSet<String> =
        others.flat_map(|(_, item)| item.names()).map(|name| name.text()).collect();
    items.retain(|(_, item)| {
        !is_fallback(item) || !item.names().any(|name| defined.contains(&name.text()))
    });
}

impl Context {
    pub(super) fn declare<'t>(&mut self, items: &[(File, Item)], text: impl Fn(File) -> &'t str) {
        let mut counts = Counts::default();
        let mut created_sites = FxHashSet::default();
        for (file, item) in items {
            let span = Span::new(*file, item.syntax().text_range());
            self.declare_names(span, item, &mut counts);
            if let Item::Net(net) = item {
                self.declare_nodes(span, net.nodes(), &mut Vec::new(), &mut created_sites);
            }
            // Few declarations create sites, and searching the text is much cheaper than walking
            // the tree.
            if text(*file)[span.range].contains("newloc") {
                let actions = item.syntax().descendants().filter_map(ast::LocatedAction::cast);
                for name in actions.filter_map(|action| action.site_name()) {
                    let at = Span::new(*file, name.syntax().text_range());
                    self.declare_site(name.text().into(), at, span, None, &mut created_sites);
                }
            }
        }
    }

    fn declare_names(&mut self, span: Span, item: &Item, counts: &mut Counts) {
        let arity = params_of(item).map_or(0, |list| list.params().count());

        let is_shared =
            matches!(item, Item::Rate(rate) if rate.is_shared() || self.calculus == Calculus::Pepa);
        for node in item.names() {
            let name: Arc<str> = node.text().into();
            let meaning = match item {
                Item::Const(_) => Meaning::Constant(ConstantId(take(&mut counts.constants))),
                Item::Rate(_) => {
                    Meaning::Rate { id: ConstantId(take(&mut counts.constants)), is_shared }
                }
                Item::Value(_) => {
                    append(&mut self.system.values, &name);
                    Meaning::Value
                }
                Item::Locality(_) => {
                    Meaning::Locality(LocalityId(append(&mut self.system.localities, &name)))
                }
                Item::Channel(_) => {
                    Meaning::Action(ActionNameId(append(&mut self.system.action_names, &name)))
                }
                Item::Process(_) => Meaning::Process(ProcessId(take(&mut counts.processes))),
                Item::Formula(_) | Item::Assert(_) => {
                    Meaning::Formula(FormulaId(take(&mut counts.formulas)))
                }
                Item::Sweep(_) => Meaning::Sweep(FormulaId(take(&mut counts.formulas))),
                Item::Calculus(_) | Item::Import(_) | Item::Net(_) | Item::System(_) => continue,
            };
            let at = Span::new(span.file, node.syntax().text_range());
            self.define(Symbol { name, meaning, span: at, item: span, arities: [arity].into() });
        }
        // A declaration that lacks its name is lowered all the same, so it takes an id.
        if item.names().next().is_none() {
            match item {
                Item::Const(_) | Item::Rate(_) => counts.constants += 1,
                Item::Process(_) => counts.processes += 1,
                Item::Formula(_) | Item::Assert(_) | Item::Sweep(_) => counts.formulas += 1,
                _ => {}
            }
        }
    }

    fn declare_nodes(
        &mut self,
        item: Span,
        nodes: AstChildren<ast::NetNode>,
        variables: &mut Vec<String>,
        created: &mut FxHashSet<SymbolId>,
    ) {
        for node in nodes {
            match node {
                ast::NetNode::Empty(_) => {}
                ast::NetNode::For(replication) => {
                    let outer = variables.len();
                    let ranges =
                        replication.ranges().into_iter().flat_map(|ranges| ranges.ranges());
                    variables
                        .extend(ranges.filter_map(|range| range.name()).map(|name| name.text()));
                    self.declare_nodes(item, replication.nodes(), variables, created);
                    variables.truncate(outer);
                }
                ast::NetNode::Site(site) => {
                    let Some((name, address)) =
                        site.address().and_then(|it| Some((it.name()?, it)))
                    else {
                        continue;
                    };
                    let indices = address.indices().map_or(0, |list| list.indices().count());
                    if indices > 0 || !variables.contains(&name.text()) {
                        let at = Span::new(item.file, name.syntax().text_range());
                        self.declare_site(name.text().into(), at, item, Some(indices), created);
                    }
                }
            }
        }
    }

    /// A site of the net has a number of `indices`; one that `newloc` names has none, and is noted
    /// as `created`.
    fn declare_site(
        &mut self,
        name: Arc<str>,
        span: Span,
        item: Span,
        indices: Option<usize>,
        created: &mut FxHashSet<SymbolId>,
    ) {
        let arity = indices.unwrap_or(0);
        let same_site = self.names.declared(&name).filter(|id| {
            let symbol = &self.names[*id];
            let clashes = arity == 0
                && symbol.arities.contains(&0)
                && created.contains(id) != indices.is_none();
            matches!(symbol.meaning, Meaning::Site(_)) && !clashes
        });
        let id = same_site.unwrap_or_else(|| {
            let meaning = Meaning::Site(SiteNameId(append(&mut self.system.site_names, &name)));
            self.define(Symbol { name, meaning, span, item, arities: [arity].into() })
        });
        self.names.record(span, id, true);
        created.extend(indices.is_none().then_some(id));
        let arities = &mut self.names.symbol_mut(id).arities;
        if !arities.contains(&arity) {
            arities.push(arity);
        }
    }

    fn define(&mut self, symbol: Symbol) -> SymbolId {
        let (name, span) = (symbol.name.clone(), symbol.span);
        let is_built_in =
            &*name == "self" || (&*name == "tau" && matches!(symbol.meaning, Meaning::Action(_)));
        let id = self.names.add(symbol);
        if is_built_in {
            self.diagnostics.push(built_in(&name, span));
        } else if let Some(first) = self.names.declared(&name) {
            // A site is no declaration, and `formula left = …` is a natural thing to ask of a site
            // `left`.
            match (&self.names[first].meaning, &self.names[id].meaning) {
                (Meaning::Site(_), Meaning::Formula(_) | Meaning::Sweep(_))
                    if self.site_namesakes.insert(name.clone()) => {}
                (Meaning::Formula(_) | Meaning::Sweep(_), Meaning::Site(_)) => {
                    self.site_namesakes.insert(name.clone());
                    self.names.declared.insert(name, id);
                }
                _ => self.diagnostics.push(duplicate(&self.names[first], &self.names[id])),
            }
        } else {
            self.names.declared.insert(name, id);
        }
        id
    }
}

pub(super) fn built_in(name: &str, span: Span) -> Diagnostic {
    Diagnostic::new(
        Code::DuplicateDefinition,
        span,
        format!("`{name}` is built in, and cannot be declared"),
    )
    .with_help(format!(
        "`{name}` needs no declaration; if something else is meant, choose another name"
    ))
}

fn duplicate(first: &Symbol, second: &Symbol) -> Diagnostic {
    let (name, noun) = (&second.name, first.meaning.noun());
    let diagnostic = Diagnostic::new(
        Code::DuplicateDefinition,
        second.span,
        format!("`{name}` is already defined, as a {noun}"),
    )
    .with_related(first.span, "first defined here");
    match (&first.meaning, &second.meaning) {
        (Meaning::Site(_), Meaning::Site(_)) => diagnostic
            .with_help("`newloc` makes a new site, so its name must not be that of a node"),
        (Meaning::Locality(_), Meaning::Site(_)) | (Meaning::Site(_), Meaning::Locality(_)) => {
            diagnostic.with_help(
                "a site's name is a locality already; declare only the names that environments map",
            )
        }
        _ if noun != second.meaning.noun() => diagnostic
            .with_help("all kinds of declaration share one namespace; rename one of the two"),
        _ => diagnostic,
    }
}
