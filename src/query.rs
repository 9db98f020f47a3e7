//! The text of a query, with what the caller binds in it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xcleave_xml::QName;
use xcleave_xml::chars::is_ncname;
use xcleave_xquery::{Atomic, CompileOptions, Resources, Sequence, uri};

use crate::Error;
use crate::error::cannot;

/// An XQuery 3.1 or XQuery Update expression, with its variables and namespaces. A [`Run`](crate::Run) compiles it.
///
/// ```
/// use xcleave::{Query, Run, Target};
///
/// let query = Query::new("count(//a:entry[@id = $wanted])")
///     .namespace("a", "urn:feed")
///     .variable_list("wanted", ["2", "3"]);
/// let feed: &[u8] = b"<feed xmlns='urn:feed'><entry id='1'/><entry id='2'/></feed>";
/// let mut count = Vec::new();
/// Run::new().reader("feed.xml", feed).query(&query, Target::writer(&mut count))?;
/// assert_eq!(count, b"1\n");
/// # Ok::<(), xcleave::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) text: String,
    file: Option<PathBuf>,
    /// The files that its variables were read from.
    lists: Vec<PathBuf>,
    /// The base URI that it has in the process that described it.
    base: Option<String>,
    variables: Vec<(String, Sequence)>,
    namespaces: Vec<(String, String)>,
    pub(crate) takes_root_namespaces: bool,
}

/// See [`Query::serialized`].
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct SerializedQuery {
    text: String,
    base: String,
    variables: Vec<(String, Vec<String>)>,
    namespaces: Vec<(String, String)>,
    takes_root_namespaces: bool,
}

impl Query {
    /// A query whose relative URIs start from the current folder.
    pub fn new(text: impl Into<String>) -> Query {
        Query {
            text: text.into(),
            file: None,
            lists: Vec::new(),
            base: None,
            variables: Vec::new(),
            namespaces: Vec::new(),
            takes_root_namespaces: false,
        }
    }

    /// Reads a query, whose relative URIs start from the file. It is UTF-8, or UTF-16 with a byte-order mark.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Query, Error> {
        Ok(Query { file: Some(path.as_ref().into()), ..Query::new(read_text(path.as_ref())?) })
    }

    /// Binds `$name`, declared or not, to untyped text. The name may have a prefix that [`namespace`](Self::namespace)
    /// binds, or be written `Q{uri}local`.
    pub fn variable(self, name: impl Into<String>, value: impl AsRef<str>) -> Query {
        self.variable_list(name, [value])
    }

    /// Binds `$name` to a sequence of untyped texts.
    pub fn variable_list(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item: AsRef<str>>,
    ) -> Query {
        let values = values.into_iter().map(|value| Atomic::untyped(value.as_ref()));
        self.variables.push((name.into(), values.collect()));
        self
    }

    /// Binds `$name` to the lines of a file, which is read as by [`from_file`](Self::from_file).
    pub fn variable_lines(
        mut self,
        name: impl Into<String>,
        path: impl AsRef<Path>,
    ) -> Result<Query, Error> {
        self.lists.push(path.as_ref().into());
        let text = read_text(path.as_ref())?.replace("\r\n", "\n");
        Ok(self.variable_list(name, text.split_terminator(['\n', '\r'])))
    }

    /// Binds a prefix. The empty prefix sets the default element namespace.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Query {
        self.namespaces.push((prefix.into(), uri.into()));
        self
    }

    /// Matches names as each document writes them, whatever their namespaces, and takes the prefixes that the first
    /// root element declares. A prefix that [`namespace`](Self::namespace) or the query binds keeps that meaning.
    pub fn root_namespaces(self) -> Query {
        Query { takes_root_namespaces: true, ..self }
    }

    /// The same bindings in a text that stands in `file`.
    pub(crate) fn with_text(&self, text: String, file: &Path) -> Query {
        Query { text, file: Some(file.into()), ..self.clone() }
    }

    /// All of it as plain data, for another process.
    pub(crate) fn serialized(&self) -> SerializedQuery {
        let texts = |value: &Sequence| {
            value.iter().filter_map(|item| Some(item.as_atomic()?.as_str()?.into())).collect()
        };
        let variables = self.variables.iter().map(|(name, value)| (name.clone(), texts(value)));
        SerializedQuery {
            text: self.text.clone(),
            base: self.base_uri(),
            variables: variables.collect(),
            namespaces: self.namespaces.clone(),
            takes_root_namespaces: self.takes_root_namespaces,
        }
    }

    pub(crate) fn deserialized(description: SerializedQuery) -> Query {
        let SerializedQuery { text, base, variables, namespaces, takes_root_namespaces } =
            description;
        let query =
            Query { base: Some(base), namespaces, takes_root_namespaces, ..Query::new(text) };
        variables.into_iter().fold(query, |query, (name, values)| query.variable_list(name, values))
    }

    /// The files that it was made from.
    pub(crate) fn reads(&self) -> impl Iterator<Item = &PathBuf> {
        self.file.iter().chain(&self.lists)
    }

    /// What to call it in messages.
    pub(crate) fn name(&self) -> String {
        self.file.as_ref().map_or_else(|| "<query>".into(), |file| file.display().to_string())
    }

    /// What to compile it with, and the values of its variables.
    pub(crate) fn bind(
        &self,
        from_root: Vec<(String, String)>,
        resources: Arc<dyn Resources>,
    ) -> Result<(CompileOptions, Vec<(QName, Sequence)>), Error> {
        let mut options = CompileOptions {
            base_uri: Some(self.base.clone().unwrap_or_else(|| self.base_uri())),
            resources,
            root_namespaces: self.takes_root_namespaces.then_some(from_root),
            ..CompileOptions::default()
        };
        for (prefix, uri) in self.namespaces.iter().cloned() {
            match prefix.as_str() {
                "" => options.default_element_namespace = Some(uri),
                "xml" if uri == xcleave_xml::XML_NAMESPACE => {}
                _ if matches!(&*prefix, "xml" | "xmlns") || !is_ncname(&prefix) => {
                    let why = format!("\"{prefix}\" cannot be bound as a namespace prefix");
                    return Err(Error::usage(why));
                }
                _ => options.namespaces.push((prefix, uri)),
            }
        }
        let mut variables: Vec<(QName, Sequence)> = Vec::new();
        let prefixes =
            [options.root_namespaces.as_deref().unwrap_or_default(), &options.namespaces].concat();
        for (name, value) in &self.variables {
            let name = variable_name(name, &prefixes)?;
            variables.retain(|(earlier, _)| *earlier != name);
            variables.push((name, value.clone()));
        }
        options.variables = variables.iter().map(|(name, _)| name.clone()).collect();
        Ok((options, variables))
    }

    fn base_uri(&self) -> String {
        if let Some(file) = self.file.as_ref().filter(|file| file.is_file()) {
            return uri::from_path(file);
        }
        let folder = uri::from_path(&std::env::current_dir().unwrap_or_default());
        format!("{}/", folder.trim_end_matches('/'))
    }
}

fn variable_name(written: &str, namespaces: &[(String, String)]) -> Result<QName, Error> {
    let name = written.strip_prefix('$').unwrap_or(written);
    let expanded = name.strip_prefix("Q{").and_then(|name| name.split_once('}'));
    let (prefix, uri, local) = match (expanded, name.split_once(':')) {
        (Some((uri, local)), _) => ("", uri, local),
        (None, None) => ("", "", name),
        (None, Some((prefix, local))) => {
            let (_, uri) =
                namespaces.iter().rfind(|(bound, _)| bound == prefix).ok_or_else(|| {
                    Error::usage(format!("the prefix of the variable {written} is not bound"))
                        .advise("bind it with --ns, or write the name as Q{uri}local")
                })?;
            (prefix, uri.as_str(), local)
        }
    };
    if !is_ncname(local) {
        return Err(Error::usage(format!("\"{written}\" is not the name of a variable")));
    }
    Ok(QName::new(prefix, uri, local))
}

pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = std::fs::read(path).map_err(cannot("read", path))?;
    let (text, encoding, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    // UTF-16 with no mark can pass for UTF-8, but is full of zeros.
    let bad =
        text.find('\0').or_else(|| text.find(char::REPLACEMENT_CHARACTER).filter(|_| is_malformed));
    match bad.map(|at| text[..at].matches('\n').count() + 1) {
        Some(line) => {
            let message =
                format!("line {line} of {} is not {} text", path.display(), encoding.name());
            Err(Error::usage(message).advise("save the file as UTF-8"))
        }
        None => Ok(text.into_owned()),
    }
}
