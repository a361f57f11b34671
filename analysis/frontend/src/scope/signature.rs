//! What one declaration adds to the namespace. It is all that the others can know of it, so an edit
//! that leaves it equal is of no concern to them.

use std::sync::Arc;

use rowan::ast::AstChildren;
use rowan::{GreenNodeData, NodeOrToken, TextRange};
use stoklaim_model::Calculus;
use stoklaim_syntax::ast::{self, AstNode, Item};
use stoklaim_syntax::{SyntaxKind, SyntaxNode};

use crate::analysis::Request;
use crate::block::{Block, Text, blocks};
use crate::chunked::Chunked;
use crate::database::Db;

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Signature {
    /// Its own names come first.
    pub names: Vec<Introduced>,
    /// PEPA's `% r = 1;`, which is only a comment where another declaration defines `r`.
    pub is_fallback: bool,
    /// `None` for an argument.
    pub kind: Option<SyntaxKind>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Introduced {
    pub name: Arc<str>,
    pub range: TextRange,
    pub kind: Kind,
    /// Its number of parameters or indices.
    pub arity: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Constant,
    Rate {
        is_shared: bool,
    },
    Value,
    Locality,
    Channel,
    Process,
    Formula,
    Sweep,
    /// The address of a node of the net.
    Node,
    /// The name in `newloc(… as A)`.
    CreatedSite,
    /// A PEPA action exists once a prefix or a set names it.
    PepaAction,
}

impl Introduced {
    pub fn is_own(&self) -> bool {
        !matches!(self.kind, Kind::Node | Kind::CreatedSite | Kind::PepaAction)
    }
}

impl Signature {
    /// The names before its `=` or `;`.
    pub fn own_names(&self) -> impl Iterator<Item = &Introduced> {
        self.names.iter().take_while(|introduced| introduced.is_own())
    }
}

#[salsa::tracked]
pub(super) fn block_signatures<'db>(db: &'db dyn Db, block: Block<'db>) -> Arc<Vec<Signature>> {
    let is_pepa = block.calculus(db) == Calculus::Pepa;
    Arc::new(block.texts(db).iter().map(|text| signature(text, is_pepa)).collect())
}

/// For each member.
#[salsa::tracked(no_eq)]
pub(crate) fn signatures<'db>(db: &'db dyn Db, request: Request<'db>) -> Chunked<Signature> {
    blocks(db, request).iter().map(|&block| block_signatures(db, block).clone()).collect()
}

fn has_newloc(node: &GreenNodeData) -> bool {
    let mut pending = vec![node];
    while let Some(node) = pending.pop() {
        for child in node.children() {
            match child {
                NodeOrToken::Node(inner) => pending.push(inner),
                NodeOrToken::Token(token) if token.text() == "newloc" => return true,
                NodeOrToken::Token(_) => {}
            }
        }
    }
    false
}

fn signature(text: &Text, is_pepa: bool) -> Signature {
    let node = text.syntax();
    let mut signature = Signature::default();
    if let Some(item) = Item::cast(node.clone()) {
        signature.kind = Some(node.kind());
        signature.add_own_names(&item, is_pepa);
        signature.is_fallback = matches!(&item, Item::Rate(rate) if rate.is_fallback());
        if let Item::Net(net) = &item {
            signature.add_nodes(net.nodes(), &mut Vec::new());
        }
        // Few declarations create sites, and this spares the others a walk over their typed trees.
        if has_newloc(&text.green) {
            signature.add_created_sites(&node);
        }
    }
    if is_pepa {
        signature.add_pepa_actions(&node);
    }
    signature
}

impl Signature {
    fn add(&mut self, name: String, node: &SyntaxNode, kind: Kind, arity: usize) {
        self.names.push(Introduced { name: name.into(), range: node.text_range(), kind, arity });
    }

    fn add_own_names(&mut self, item: &Item, is_pepa: bool) {
        let kind = match item {
            Item::Const(_) => Kind::Constant,
            Item::Rate(rate) => Kind::Rate { is_shared: is_pepa || rate.is_shared() },
            Item::Value(_) => Kind::Value,
            Item::Locality(_) => Kind::Locality,
            Item::Channel(_) => Kind::Channel,
            Item::Process(_) => Kind::Process,
            Item::Formula(_) | Item::Assert(_) => Kind::Formula,
            Item::Sweep(_) => Kind::Sweep,
            Item::Calculus(_) | Item::Import(_) | Item::Net(_) | Item::System(_) => return,
        };
        let params = item.syntax().children().find_map(ast::ParamList::cast);
        let arity = params.map_or(0, |list| list.params().count());
        for name in item.names() {
            self.add(name.text(), name.syntax(), kind, arity);
        }
    }

    /// An address that is one of the `variables` of the `for`s around it names no new site.
    fn add_nodes(&mut self, nodes: AstChildren<ast::NetNode>, variables: &mut Vec<String>) {
        for node in nodes {
            match node {
                ast::NetNode::Empty(_) => {}
                ast::NetNode::For(replication) => {
                    let outer = variables.len();
                    let ranges = replication.ranges().into_iter().flat_map(|it| it.ranges());
                    variables.extend(ranges.filter_map(|range| Some(range.name()?.text())));
                    self.add_nodes(replication.nodes(), variables);
                    variables.truncate(outer);
                }
                ast::NetNode::Site(site) => {
                    let Some(address) = site.address() else { continue };
                    let Some(name) = address.name() else { continue };
                    let indices = address.indices().map_or(0, |list| list.indices().count());
                    if indices > 0 || !variables.contains(&name.text()) {
                        self.add(name.text(), name.syntax(), Kind::Node, indices);
                    }
                }
            }
        }
    }

    fn add_created_sites(&mut self, node: &SyntaxNode) {
        let actions = node.descendants().filter_map(ast::LocatedAction::cast);
        for name in actions.filter_map(|action| action.site_name()) {
            self.add(name.text(), name.syntax(), Kind::CreatedSite, 0);
        }
    }

    /// In the order of lowering, where a cooperation's set follows its operands.
    fn add_pepa_actions(&mut self, node: &SyntaxNode) {
        for event in node.preorder() {
            let rowan::WalkEvent::Leave(finished) = event else { continue };
            let performed = ast::NamedAction::cast(finished.clone())
                .filter(|action| action.direction().is_none())
                .filter(|_| finished.parent().and_then(ast::Prefix::cast).is_some())
                .and_then(|action| action.name());
            let listed =
                finished.children().filter_map(ast::NameSet::cast).flat_map(|it| it.names());
            for name in performed.into_iter().chain(listed).filter(|name| name.text() != "tau") {
                self.add(name.text(), name.syntax(), Kind::PepaAction, 0);
            }
        }
    }
}
