//! Semantic tokens. Each kind of name gets a standard type, so that every theme colours it.

use stoklaim_ide::SymbolKind;
use tower_lsp::lsp_types::{
    Position, Range, SemanticToken, SemanticTokenModifier, SemanticTokenType, SemanticTokens,
    SemanticTokensLegend,
};

use crate::lsp::convert::Context;

const TYPES: [SemanticTokenType; 10] = [
    SemanticTokenType::VARIABLE,
    SemanticTokenType::NUMBER,
    SemanticTokenType::ENUM_MEMBER,
    SemanticTokenType::PROPERTY,
    SemanticTokenType::NAMESPACE,
    SemanticTokenType::EVENT,
    SemanticTokenType::FUNCTION,
    SemanticTokenType::MACRO,
    SemanticTokenType::KEYWORD,
    SemanticTokenType::PARAMETER,
];
const MODIFIERS: [SemanticTokenModifier; 3] = [
    SemanticTokenModifier::DECLARATION,
    SemanticTokenModifier::READONLY,
    SemanticTokenModifier::DEFAULT_LIBRARY,
];

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend { token_types: TYPES.to_vec(), token_modifiers: MODIFIERS.to_vec() }
}

fn token_type(kind: SymbolKind) -> SemanticTokenType {
    match kind {
        SymbolKind::Constant => SemanticTokenType::VARIABLE,
        SymbolKind::Rate => SemanticTokenType::NUMBER,
        SymbolKind::Value => SemanticTokenType::ENUM_MEMBER,
        SymbolKind::Locality => SemanticTokenType::PROPERTY,
        SymbolKind::Site => SemanticTokenType::NAMESPACE,
        SymbolKind::Action => SemanticTokenType::EVENT,
        SymbolKind::Process | SymbolKind::Function => SemanticTokenType::FUNCTION,
        SymbolKind::Formula => SemanticTokenType::MACRO,
        SymbolKind::Net => SemanticTokenType::KEYWORD,
        SymbolKind::Parameter | SymbolKind::Binder => SemanticTokenType::PARAMETER,
    }
}

pub fn tokens(cx: &Context, within: Option<Range>) -> SemanticTokens {
    let within = within.map_or(cx.text.whole(), |range| cx.text.text_range(range));
    let found = stoklaim_ide::semantic_tokens(cx.db, cx.file).into_iter();
    let mut last = Position::default();
    let data = found
        .filter(|token| within.intersect(token.range).is_some_and(|common| !common.is_empty()))
        .map(|token| {
            let Range { start, end } = cx.range(token.range);
            let before = std::mem::replace(&mut last, start);
            let wanted = token_type(token.kind);
            // In the order of `MODIFIERS`.
            let modifiers = [
                token.is_declaration,
                token.kind == SymbolKind::Constant,
                token.kind == SymbolKind::Function,
            ];
            SemanticToken {
                delta_line: start.line - before.line,
                delta_start: start.character
                    - if start.line == before.line { before.character } else { 0 },
                length: end.character - start.character,
                token_type: TYPES.iter().take_while(|&listed| *listed != wanted).count() as u32,
                token_modifiers_bitset: modifiers
                    .iter()
                    .rfold(0, |bits, &is_set| bits << 1 | u32::from(is_set)),
            }
        });
    SemanticTokens { result_id: None, data: data.collect() }
}
