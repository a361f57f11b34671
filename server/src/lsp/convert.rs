//! From the analysis's files and spans to the protocol's URIs and ranges.

use std::cell::RefCell;
use std::collections::HashMap;

use stoklaim_frontend::{Database, Edit, File, Span};
use stoklaim_syntax::TextRange;
use tower_lsp::jsonrpc::{Error, ErrorCode};
use tower_lsp::lsp_types::{
    Location, MarkupContent, MarkupKind, Range, TextEdit, Url, WorkspaceEdit,
};

use super::document::Document;
use super::escape;
use super::positions::Text;
use super::session::Session;

/// What a request about one document has to hand.
pub struct Context<'a> {
    pub session: &'a Session,
    pub db: &'a Database,
    pub document: &'a Document,
    pub file: File,
    pub text: &'a Text,
    pub locator: Locator<'a>,
}

impl<'a> Context<'a> {
    pub fn new(session: &'a Session, document: &'a Document) -> Self {
        let locator = Locator::new(session);
        Context {
            session,
            db: &session.db,
            document,
            file: document.file,
            text: &document.text,
            locator,
        }
    }

    pub fn range(&self, range: TextRange) -> Range {
        self.text.range(range)
    }
}

/// Places spans in any file, open or not.
pub struct Locator<'a> {
    session: &'a Session,
    files: RefCell<HashMap<File, Option<(Url, Text)>>>,
}

impl<'a> Locator<'a> {
    pub fn new(session: &'a Session) -> Self {
        Locator { session, files: RefCell::default() }
    }

    pub fn location(&self, span: Span) -> Option<Location> {
        let mut files = self.files.borrow_mut();
        let (uri, text) =
            files.entry(span.file).or_insert_with(|| self.load(span.file)).as_ref()?;
        Some(Location::new(uri.clone(), text.range(span.range)))
    }

    pub fn locations(&self, spans: Vec<Span>) -> Vec<Location> {
        spans.into_iter().filter_map(|span| self.location(span)).collect()
    }

    pub fn workspace_edit(&self, edits: Vec<Edit>) -> WorkspaceEdit {
        let mut changes: HashMap<Url, Vec<TextEdit>> = HashMap::new();
        for edit in edits {
            let Some(Location { uri, range }) = self.location(edit.span) else { continue };
            changes.entry(uri).or_default().push(TextEdit::new(range, edit.text));
        }
        WorkspaceEdit::new(changes)
    }

    /// An open document goes by the URI that the client gave it, which need not be the canonical
    /// one.
    fn load(&self, file: File) -> Option<(Url, Text)> {
        let Session { db, documents, abilities, .. } = self.session;
        Some(match documents.values().find(|document| document.file == file) {
            Some(document) => (document.uri.clone(), document.text.clone()),
            None => (
                Url::from_file_path(db.path(file)).ok()?,
                Text::new(db.text(file), abilities.encoding),
            ),
        })
    }
}

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

/// `RequestFailed`: the request was understood, and the message tells the user why it has no
/// answer.
pub fn refusal(message: impl Into<String>) -> Error {
    Error {
        code: ErrorCode::ServerError(-32803),
        message: escape::message(&message.into()).into(),
        data: None,
    }
}
