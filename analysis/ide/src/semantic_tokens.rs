//! The kind of every name, for highlighting.

use stoklaim_frontend::{Database, File, TextRange};
use stoklaim_syntax::{FUNCTIONS, SyntaxKind};

use crate::SymbolKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SemanticToken {
    pub range: TextRange,
    pub kind: SymbolKind,
    pub is_declaration: bool,
}

/// In the order of the text. Unknown names have none.
pub fn semantic_tokens(db: &Database, file: File) -> Vec<SemanticToken> {
    let (names, text) = (db.names(file), db.text(file));
    let nodes = db
        .parse(file)
        .syntax()
        .descendants()
        .filter(|node| matches!(node.kind(), SyntaxKind::Name | SyntaxKind::NameRef));
    let token = |range: TextRange| {
        let (kind, is_declaration) =
            match (names.at(file, range.start()).filter(|it| it.span.range == range), &text[range])
            {
                (Some(name), _) => {
                    (SymbolKind::of(&names[name.symbol].meaning), name.is_declaration)
                }
                (None, "self") => (SymbolKind::Locality, false),
                (None, "tau") => (SymbolKind::Action, false),
                (None, word)
                    if matches!(word, "deadlock" | "erlang") || FUNCTIONS.contains(&word) =>
                {
                    (SymbolKind::Function, false)
                }
                (None, _) => return None,
            };
        Some(SemanticToken { range, kind, is_declaration })
    };
    nodes.filter_map(|node| token(node.text_range())).collect()
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    #[test]
    fn tells_the_kinds_apart() {
        let fixture = Fixture::new(
            "rate r = 1; value T; locality l; process A(!p) = (in(T, !x)@l, min(r, p)).Gone; net = s :: A(self",
        );
        let tokens = super::semantic_tokens(&fixture.db, fixture.file);
        let show = |it: &super::SemanticToken| {
            format!(
                "{}{}:{:?} ",
                if it.is_declaration { "+" } else { "" },
                fixture.text(it.range),
                it.kind
            )
        };
        assert_eq!(
            tokens.iter().map(show).collect::<String>(),
            "+r:Rate +T:Value +l:Locality +A:Process +p:Parameter T:Value +x:Binder l:Locality min:Function r:Rate p:Parameter \
             +s:Site A:Process self:Locality "
        );
    }
}
