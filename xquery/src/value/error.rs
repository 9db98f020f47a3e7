//! Errors of compilation and evaluation.

use std::sync::Arc;
use std::{fmt, io};

use smol_str::SmolStr;
use xcleave_xml::{DocumentId, NodeKind, NodeRef, QName};

use crate::source::{ModuleSource, Span};
use crate::{Sequence, namespaces};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and where in the query and in the data. One pointer wide, so that results stay small.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    span: Option<Span>,
    module: Option<ModuleSource>,
    catchable: bool,
    node: Option<NodeLocation>,
    file: Option<FileLocation>,
    /// The failure of the host that an error of the query stands for.
    cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// Whose fault an error is.
#[derive(Clone, Debug)]
pub enum ErrorKind {
    /// The query is wrong, or called `fn:error` with `value`.
    Query { code: QName, value: Sequence },
    /// The query went past a limit of this implementation. It cannot be caught.
    Limit { code: QName },
    /// The input or the system failed. It cannot be caught.
    Host(Arc<dyn std::error::Error + Send + Sync>),
}

impl Error {
    fn of_kind(kind: ErrorKind, message: String) -> Error {
        let catchable = matches!(kind, ErrorKind::Query { .. });
        let (span, module, node, file, cause) = Default::default();
        Error(Box::new(Details { kind, message, span, module, catchable, node, file, cause }))
    }

    /// An error whose `code` is a local name in the W3C error namespace, such as `FORG0001`.
    #[cold]
    pub fn new(code: &str, message: impl Into<String>) -> Error {
        Error::raised(QName::new("err", namespaces::ERR, code), message, Sequence::empty())
    }

    /// The error that `fn:error` raises.
    #[cold]
    pub fn raised(code: QName, message: impl Into<String>, value: Sequence) -> Error {
        Error::of_kind(ErrorKind::Query { code, value }, message.into())
    }

    /// A limit of this implementation was exceeded.
    #[cold]
    pub fn limit(message: impl Into<String>) -> Error {
        let kind = ErrorKind::Limit { code: QName::new("err", namespaces::ERR, "XPDY0130") };
        Error::of_kind(kind, message.into())
    }

    /// Carries a failure of the host through the evaluator.
    #[cold]
    pub fn host(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        let cause = cause.into();
        let message = cause.to_string();
        Error::of_kind(ErrorKind::Host(cause.into()), message)
    }

    /// A failure to write the result.
    pub fn io(cause: io::Error) -> Error {
        Error::host(cause)
    }

    /// Gives the error a place, unless it has one.
    #[cold]
    pub fn at(mut self, span: Span) -> Error {
        self.0.span.get_or_insert(span);
        self
    }

    /// Records the node whose value raised it, unless one is recorded.
    #[cold]
    pub fn on_node(self, node: NodeRef<'_>) -> Error {
        if self.lacks_node() { self.with_node(NodeLocation::of(node)) } else { self }
    }

    /// Whether a value may have raised it, whose node is not recorded.
    pub(crate) fn lacks_node(&self) -> bool {
        self.0.node.is_none() && matches!(self.0.kind, ErrorKind::Query { .. })
    }

    /// Whether it is about a text that cannot be cast, whose node is not recorded.
    pub fn is_cast_error_without_node(&self) -> bool {
        self.lacks_node() && self.is("FORG0001")
    }

    /// Sets what [`Error::node`] gives.
    pub fn with_node(mut self, node: Option<NodeLocation>) -> Error {
        self.0.node = node;
        self
    }

    /// Keeps the failure of the host that it stands for, as its [`host_cause`](Self::host_cause).
    pub fn with_cause(mut self, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
        self.0.cause = Some(Arc::new(cause));
        self
    }

    /// Sets what [`Error::file`] gives.
    pub fn with_file(mut self, file: Option<FileLocation>) -> Error {
        self.0.file = file;
        self
    }

    /// The node whose value raised it, if one did.
    pub fn node(&self) -> Option<&NodeLocation> {
        self.0.node.as_ref()
    }

    /// The file and the line of that node, once the host has looked them up.
    pub fn file(&self) -> Option<&FileLocation> {
        self.0.file.as_ref()
    }

    /// Says what the message is about: "argument 1 of fn:abs", for example.
    #[cold]
    pub fn about(mut self, subject: impl fmt::Display) -> Error {
        self.0.message = format!("{subject}: {}", self.0.message);
        self
    }

    /// Records the text that the span refers to, unless one is recorded.
    pub(crate) fn in_module(mut self, module: impl FnOnce(Span) -> Option<ModuleSource>) -> Error {
        if self.0.module.is_none() {
            self.0.module = self.0.span.and_then(module);
        }
        self
    }

    pub(crate) fn uncatchable(mut self) -> Error {
        self.0.catchable = false;
        self
    }

    /// Undoes [`Error::uncatchable`].
    pub(crate) fn catchable(mut self) -> Error {
        self.0.catchable = matches!(self.0.kind, ErrorKind::Query { .. });
        self
    }

    /// Whether `try` may catch it.
    pub fn is_catchable(&self) -> bool {
        self.0.catchable
    }

    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// The cause of a host error, if it has this type.
    pub fn host_cause<T: std::error::Error + 'static>(&self) -> Option<&T> {
        match &self.0.kind {
            ErrorKind::Host(cause) => cause.downcast_ref(),
            _ => self.0.cause.as_ref()?.downcast_ref(),
        }
    }

    /// The error code. A host error has none.
    pub fn code(&self) -> Option<&QName> {
        match &self.0.kind {
            ErrorKind::Query { code, .. } | ErrorKind::Limit { code } => Some(code),
            ErrorKind::Host(_) => None,
        }
    }

    /// Whether it has this W3C code.
    pub fn is(&self, code: &str) -> bool {
        self.code().is_some_and(|own| own.is(namespaces::ERR, code))
    }

    /// What went wrong, without the code.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// The module that the span lies in, for an error of compilation or one from a module that the query loaded.
    /// Otherwise the span refers to the modules of the program that ran.
    pub fn module(&self) -> Option<&ModuleSource> {
        self.0.module.as_ref()
    }
}

impl From<xcleave_atomic::Error> for Error {
    #[cold]
    fn from(error: xcleave_atomic::Error) -> Error {
        Error::new(error.code(), error.message())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.code() {
            Some(code) if code.uri() == namespaces::ERR => {
                write!(f, "{}: {}", code.local(), self.message())
            }
            Some(code) => write!(f, "{code}: {}", self.message()),
            None => f.write_str(self.message()),
        }
    }
}

impl std::error::Error for Error {}

/// Gives the error of a result a place, unless it has one.
pub(crate) trait Locate<T> {
    fn at(self, span: Span) -> Result<T>;

    /// See [`Error::on_node`].
    fn on_node(self, node: NodeRef<'_>) -> Result<T>;
}

impl<T, E: Into<Error>> Locate<T> for Result<T, E> {
    #[inline(always)]
    fn at(self, span: Span) -> Result<T> {
        match self {
            Ok(value) => Ok(value),
            Err(error) => Err(error.into().at(span)),
        }
    }

    #[inline(always)]
    fn on_node(self, node: NodeRef<'_>) -> Result<T> {
        match self {
            Ok(value) => Ok(value),
            Err(error) => Err(error.into().on_node(node)),
        }
    }
}

/// A node of a document that was read, without its tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NodeLocation {
    pub document: DocumentId,
    /// The bytes before it, as UTF-8. For an attribute, those before its element.
    pub offset: u64,
    /// Its name as it is written, if it is an attribute.
    pub attribute: Option<SmolStr>,
}

impl NodeLocation {
    /// `None` for a node that the query has made.
    pub fn of(node: NodeRef<'_>) -> Option<NodeLocation> {
        let name = node.name().filter(|_| node.kind() == NodeKind::Attribute);
        node.tree().has_keys().then(|| NodeLocation {
            document: node.tree().document(),
            offset: node.key().offset,
            attribute: name.map(|name| name.lexical().into()),
        })
    }
}

/// A [`NodeLocation`] as a person can find it. Only a host can work it out, since it has the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileLocation {
    /// The name of the input.
    pub file: String,
    /// The line and the column, from 1, if they can still be counted.
    pub position: Option<(u64, u64)>,
    /// Whether they are counted in the document as earlier updates have changed it.
    pub is_updated: bool,
}
