//! What characters mean: the symbols with their aliases, and the stand-ins that text pasted from a
//! PDF has.

use unicode_normalization::UnicodeNormalization;

use crate::SyntaxKind::{self, *};

const SOFT_HYPHEN: char = '\u{ad}';

pub(super) fn is_space(c: char) -> bool {
    // Zero-width spaces, direction marks, a stray byte-order mark, and the end-of-file mark of DOS.
    c.is_whitespace()
        || matches!(c, SOFT_HYPHEN | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{1a}')
}

pub(super) fn is_minus(c: char) -> bool {
    matches!(c, '-' | '−' | '\u{2010}'..='\u{2013}')
}

pub(super) fn is_quote(c: char) -> bool {
    matches!(c, '"' | '“' | '”' | '„')
}

pub(crate) fn is_prime(c: char) -> bool {
    matches!(c, '\'' | '‘' | '’' | '′')
}

/// The characters that show nothing, and so can go without changing what the text seems to say.
pub(super) fn is_invisible(c: char) -> bool {
    c.is_control() || matches!(c, '\u{61c}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{206f}')
}

/// Raised digits, signs and brackets.
pub(super) fn is_superscript(c: char) -> bool {
    matches!(c, '⁰' | '¹' | '²' | '³' | '⁴'..='⁾')
}

pub(super) fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

pub(super) fn continues_name(c: char) -> bool {
    (unicode_ident::is_xid_continue(c) && !is_space(c))
        || is_prime(c)
        || matches!(c, '″' | SOFT_HYPHEN)
}

/// The symbol that starts with these two characters, and whether it takes both.
pub(super) fn symbol(first: char, second: Option<char>) -> Option<(SyntaxKind, bool)> {
    let pair = match (first, second) {
        (':', Some(':')) => ColonColon,
        ('.', Some('.')) => DotDot,
        ('=', Some('?')) => EqQuestion,
        ('=', Some('=')) => EqEq,
        ('=', Some('>')) => FatArrow,
        ('!', Some('=')) => NotEq,
        ('<', Some('=')) => LtEq,
        ('>', Some('=')) => GtEq,
        ('&', Some('&')) => Amp,
        ('|', Some('|')) => PipePipe,
        (minus, Some('>')) if is_minus(minus) => Arrow,
        _ => return single(first).map(|kind| (kind, false)),
    };
    Some((pair, true))
}

fn single(c: char) -> Option<SyntaxKind> {
    Some(match c {
        '(' => LParen,
        ')' => RParen,
        '[' => LBracket,
        ']' => RBracket,
        '{' => LBrace,
        '}' => RBrace,
        ',' => Comma,
        ';' => Semicolon,
        ':' => Colon,
        '.' => Dot,
        '@' => At,
        '^' => Caret,
        '#' => Hash,
        '?' => Question,
        '+' => Plus,
        '/' => Slash,
        '%' => Percent,
        '=' | '≜' => Eq,
        '≠' => NotEq,
        '<' | '⟨' | '\u{2329}' | '\u{3008}' => Lt,
        '>' | '⟩' | '\u{232a}' | '\u{3009}' => Gt,
        '≤' | '⩽' => LtEq,
        '≥' | '⩾' => GtEq,
        '*' | '∗' => Star,
        '!' | '¬' => Bang,
        '&' | '∧' => Amp,
        '|' | '∨' | '∣' => Pipe,
        '∥' | '‖' => PipePipe,
        '→' => Arrow,
        '←' => LeftArrow,
        '⇒' => FatArrow,
        '⊤' => AnyKw,
        '◇' | '◊' | '⋄' => EventuallyKw,
        '□' | '◻' => AlwaysKw,
        minus if is_minus(minus) => Minus,
        _ => return None,
    })
}

/// What a character outside the language was probably meant to be.
pub(super) fn lookalike(c: char) -> Option<std::string::String> {
    let known = match c {
        '—' => "-",
        '×' | '·' | '⋅' => "*",
        '÷' | '⁄' | '∕' => "/",
        '…' => "..",
        '~' => "!",
        '∈' => "in",
        '∀' => "forall ",
        '∃' => "exists ",
        '∑' => "sum ",
        '⋈' => "<>",
        '⊥' => "false",
        '≝' | '≔' => "=",
        '⟶' | '↦' => "->",
        '⟹' => "=>",
        // A raised or lowered sign does not mean what the plain one does.
        '⁺'..='⁾' | '₊'..='₎' => return None,
        _ => {
            let plain: std::string::String = c.nfkc().collect();
            return (!c.is_ascii() && plain.bytes().all(|byte| byte.is_ascii_punctuation()))
                .then_some(plain);
        }
    };
    Some(known.to_owned())
}

pub(crate) fn unquote(text: &str) -> &str {
    let inner = text.strip_prefix(is_quote).and_then(|rest| rest.strip_suffix(is_quote));
    inner.unwrap_or(text)
}

/// The form in which names and strings are compared.
pub fn name_value(text: &str) -> std::string::String {
    let text = unquote(text);
    if text.is_ascii() {
        return text.to_owned();
    }
    let mut plain = std::string::String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            SOFT_HYPHEN => {}
            '″' => plain.push_str("''"),
            '\u{a0}' | '\u{202f}' => plain.push(' '),
            'ﬀ'..='ﬆ' => plain.extend(c.nfkc()),
            c if is_prime(c) => plain.push('\''),
            c if is_minus(c) => plain.push('-'),
            c => plain.push(c),
        }
    }
    plain.nfc().collect()
}

/// A name as it looks: two that differ only in letters of the same shape give the same text.
pub fn name_shape(name: &str) -> std::string::String {
    const GREEK_AND_CYRILLIC: &str = "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧονАВЕКМНОРСТХЅІЈаеорсухѕіј";
    const LATIN: &str = "ABEZHIKMNOPTYXovABEKMHOPCTXSIJaeopcyxsij";
    if name.is_ascii() {
        return name.to_owned();
    }
    let latin = |c| {
        GREEK_AND_CYRILLIC
            .chars()
            .zip(LATIN.chars())
            .find(|pair| pair.0 == c)
            .map_or(c, |pair| pair.1)
    };
    name.nfkc().map(latin).collect()
}

pub(crate) fn number_value(text: &str) -> Option<f64> {
    text.replace(is_minus, "-").parse().ok()
}
