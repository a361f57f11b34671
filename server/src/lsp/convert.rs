//! From the analysis's files and spans to the protocol's URIs and ranges.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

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
        let locator = Locator::new(session, Some(document.file));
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
    /// The document that the request is about.
    subject: Option<File>,
    folders: OnceCell<Vec<Folder>>,
    files: RefCell<HashMap<File, Option<(Url, Text)>>>,
}

/// A folder as the client knows it, and with its links resolved.
struct Folder {
    known_as: PathBuf,
    real: PathBuf,
}

impl<'a> Locator<'a> {
    pub fn new(session: &'a Session, subject: Option<File>) -> Self {
        Locator { session, subject, folders: OnceCell::new(), files: RefCell::default() }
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

    /// A file goes by the path that the client knows it by, which need not be the canonical one.
    fn load(&self, file: File) -> Option<(Url, Text)> {
        let Session { db, documents, abilities, .. } = self.session;
        match documents.values().find(|document| document.file == file) {
            Some(document) if document.is_copy() && self.subject != Some(file) => None,
            Some(document) => Some((document.uri.clone(), document.text.clone())),
            None => {
                let uri = Url::from_file_path(self.known_path(db.path(file))).ok()?;
                Some((uri, Text::new(db.text(file), abilities.encoding)))
            }
        }
    }

    fn known_path(&self, real: &Path) -> PathBuf {
        let rebased =
            |folder: &Folder| Some(folder.known_as.join(real.strip_prefix(&folder.real).ok()?));
        let folders = self.folders.get_or_init(|| self.known_folders());
        folders.iter().find_map(rebased).unwrap_or_else(|| real.to_owned())
    }

    /// The workspace's folders, and then those around the open documents, innermost first.
    fn known_folders(&self) -> Vec<Folder> {
        let documents = self.session.documents.values();
        let around: BTreeSet<&Path> =
            documents.flat_map(|it| it.path.ancestors().skip(1)).collect();
        let paths =
            self.session.folders.iter().map(PathBuf::as_path).chain(around.into_iter().rev());
        let resolve = |path: &Path| {
            Some(Folder { known_as: path.to_owned(), real: path.canonicalize().ok()? })
        };
        paths.filter(|path| path.is_absolute()).filter_map(resolve).collect()
    }
}

pub fn markup(markdown: String, shows_markdown: bool) -> MarkupContent {
    match shows_markdown {
        true => MarkupContent { kind: MarkupKind::Markdown, value: markdown },
        false => {
            MarkupContent { kind: MarkupKind::PlainText, value: escape::plain_text(&markdown) }
        }
    }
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
