//! Shows an error, and picks the exit status.

use std::error::Error as _;
use std::io::{self, IsTerminal};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use xcleave::{Error, ErrorKind, Location};

use crate::process;

pub enum Failure {
    Run(Error),
    Usage(String),
    /// What could not be written, and why.
    Unwritable(String, io::Error),
    /// The errors have been shown, and this is the exit status.
    Reported(u8),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Run(error)
    }
}

impl Failure {
    /// Shows it, and gives the exit status.
    pub fn report(&self) -> u8 {
        // The reader has what it wanted, as with `| head`.
        if self.is_closed_pipe() {
            return 0;
        }
        let in_colour = io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let renderer = if in_colour { Renderer::styled() } else { Renderer::plain() };
        let plain = |message: &str| {
            renderer.render(&[Group::with_title(Level::ERROR.primary_title(message))])
        };
        let (kind, text) = match self {
            Failure::Run(error) => (error.kind(), describe(error, &renderer)),
            Failure::Reported(status) => return *status,
            Failure::Usage(message) => (ErrorKind::Usage, plain(message)),
            Failure::Unwritable(name, cause) => {
                (ErrorKind::System, plain(&format!("cannot write {name}: {cause}")))
            }
        };
        process::eprint_line(text);
        match kind {
            ErrorKind::Query => 1,
            ErrorKind::Usage => 2,
            ErrorKind::Input => 3,
            _ => 4,
        }
    }

    pub fn is_closed_pipe(&self) -> bool {
        self.cause().is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    }

    fn cause(&self) -> Option<&io::Error> {
        match self {
            Failure::Run(error) => error.source()?.downcast_ref(),
            Failure::Usage(_) | Failure::Reported(_) => None,
            Failure::Unwritable(_, cause) => Some(cause),
        }
    }
}

fn describe(error: &Error, renderer: &Renderer) -> String {
    let mut title = Level::ERROR.primary_title(error.message());
    if let Some(code) = error.code() {
        title = title.id(code);
    }
    let render = |group: Group<'_>| {
        let data = error.data_location().map(|location| format!("the data is in {location}"));
        let group = group.elements(data.map(|data| Level::NOTE.message(data)));
        renderer.render(&[group.elements(error.advice().map(|advice| Level::HELP.message(advice)))])
    };
    let Some(Location { file, line, column, excerpt, highlight, .. }) = error.location() else {
        return render(Group::with_title(title));
    };
    let snippet = Snippet::source(excerpt)
        .path(file)
        .line_start(usize::try_from(*line).unwrap_or(usize::MAX));
    let text =
        render(title.element(snippet.annotation(AnnotationKind::Primary.span(highlight.clone()))));
    // The snippet counts columns from the start of the excerpt, which may lie anywhere in a long line.
    let counted = excerpt[..highlight.start].chars().count() + 1;
    text.replacen(&format!(":{line}:{counted}\n"), &format!(":{line}:{column}\n"), 1)
}
