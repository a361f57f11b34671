//! Files, declarations, names and nets.

use rowan::ast::support;

use super::{AstNode, Expr, NameExpr, Term, has_token};
use crate::{SyntaxKind, SyntaxNode, SyntaxToken, TextRange, lexer};

alternatives! {
    /// A declaration, with its `;`. PEPA's definitions are `Rate` and `Process`, and its system
    /// equation is `System`.
    Item {
        Calculus(CalculusDecl), Import(ImportDecl), Const(ConstDecl), Rate(RateDecl), Value(ValueDecl),
        Locality(LocalityDecl), Channel(ChannelDecl), Process(ProcessDecl), Net(NetDecl), System(SystemDecl),
        Formula(FormulaDecl), Assert(AssertDecl), Sweep(SweepDecl),
    }
}

alternatives! {
    NetNode { Empty(EmptyNode), For(ForNode), Site(SiteNode) }
}

alternatives! {
    Domain { Steps(StepRange), List(ListRange), Interval(IntervalRange) }
}

nodes! {
    SourceFile {
        items: [Item],
        /// Only in the result of [`crate::parse_expression`].
        expr: Expr
    }
    /// A name where it is declared or bound.
    Name {}
    /// A name where it is used; `self`, `tau`, `deadlock`, `count` and the functions are among
    /// them.
    NameRef {}
    CalculusDecl {}
    ImportDecl {}
    ConstDecl { names: [Name], params: ParamList, value: Expr }
    RateDecl { names: [Name], params: ParamList, value: Expr }
    ValueDecl { names: [Name] }
    LocalityDecl { names: [Name] }
    ChannelDecl { names: [Name] }
    ProcessDecl { name: Name, params: ParamList, body: Term }
    NetDecl { nodes: [NetNode] }
    SystemDecl { body: Term }
    FormulaDecl { name: Name, params: ParamList, value: Expr }
    AssertDecl { name: Name, value: Expr }
    SweepDecl {
        name: Name,
        /// The first of the `series`.
        value: Expr,
        series: [Expr],
        ranges: Ranges
    }
    ParamList { params: [Param] }
    Param { name: Name, sort: SortRef }
    /// The word after the `:` of a parameter or a binder.
    SortRef {}
    Ranges { ranges: [Range], guard: Guard }
    Range { name: Name, domain: Domain }
    StepRange { from: Expr, to: Expr[1], step: Expr[2] }
    ListRange { values: [Expr] }
    /// `[from, to]`, which only `find` has.
    IntervalRange { from: Expr, to: Expr[1] }
    /// `if condition` after ranges or a mapping, or `when condition` after a rate.
    Guard { condition: Expr }
    /// `0`
    EmptyNode {}
    ForNode { ranges: Ranges, nodes: [NetNode] }
    /// `address ::^rate {environment} content`, where the content is a tuple or a process.
    SiteNode { address: NameExpr, rate: NodeRate, environment: Environment, tuple: Tuple, process: Term }
    NodeRate { value: Expr }
    Environment { mappings: [Mapping] }
    /// `locality -> site if condition`; pKLAIM may have several targets.
    Mapping { locality: NameRef, targets: [MappingTarget], guard: Guard }
    MappingTarget { weight: Weight, site: NameExpr }
    /// `[value]`
    Weight { value: Expr }
    /// `<fields>`
    Tuple { fields: [Expr] }
}

fn name_text(node: &SyntaxNode) -> String {
    node.first_token().map(|token| lexer::name_value(token.text())).unwrap_or_default()
}

impl Name {
    /// In NFC, and without PEPA's quotes.
    pub fn text(&self) -> String {
        name_text(&self.0)
    }
}

impl NameRef {
    /// In NFC, and without PEPA's quotes.
    pub fn text(&self) -> String {
        name_text(&self.0)
    }
}

impl SortRef {
    /// One of [`crate::SORTS`], or else a syntax error has been reported.
    pub fn text(&self) -> String {
        name_text(&self.0)
    }
}

impl CalculusDecl {
    /// `stoklaim`, `pklaim` or `stoccs`, or else a syntax error has been reported.
    pub fn calculus(&self) -> Option<SyntaxToken> {
        support::token(&self.0, SyntaxKind::Ident)
    }
}

impl ImportDecl {
    pub fn path_token(&self) -> Option<SyntaxToken> {
        support::token(&self.0, SyntaxKind::String)
    }

    pub fn path(&self) -> Option<String> {
        self.path_token().map(|token| lexer::unquote(token.text()).to_owned())
    }
}

impl RateDecl {
    pub fn is_shared(&self) -> bool {
        has_token(&self.0, SyntaxKind::SharedKw)
    }

    /// PEPA's `% r = 1;` with a space, which counts only if nothing else defines its name.
    pub fn is_fallback(&self) -> bool {
        let percent = support::token(&self.0, SyntaxKind::Percent);
        percent.and_then(|it| it.next_token()).is_some_and(|next| next.kind().is_trivia())
    }
}

impl Item {
    /// The names that it declares.
    pub fn names(&self) -> impl Iterator<Item = Name> + use<> {
        support::children(self.syntax())
    }

    /// The comments directly above it and after it on its line, without their markers.
    pub fn doc(&self) -> Option<String> {
        crate::doc::of(self.syntax())
    }

    /// Its range together with those comments.
    pub fn range_with_doc(&self) -> TextRange {
        let comments = crate::doc::comments(self.syntax());
        comments
            .iter()
            .map(SyntaxToken::text_range)
            .fold(self.syntax().text_range(), TextRange::cover)
    }
}
