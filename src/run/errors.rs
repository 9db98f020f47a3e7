//! Turns the errors of the inner crates into the public one, with a file, a line and a column.

use xcleave_partitioner::InputFault;
use xcleave_runner::RunError;
use xcleave_xml::QName;
use xcleave_xquery::ir::{ExprKind, Span};
use xcleave_xquery::{FileLocation, ModuleSource, Program, Sequence, namespaces, uri};

use super::hints;
use crate::{DataLocation, Error, ErrorKind, Location, Query};

/// What it takes to explain an error of a query: the source texts that its span points into, and the bindings.
#[derive(Default)]
pub struct ErrorContext {
    main_name: String,
    modules: Vec<ModuleSource>,
    /// Whether an absent context item is explained by there being no input.
    pub lacks_input: bool,
    /// The variables that the caller gives, whose values may explain an error.
    pub variables: Vec<(QName, Sequence)>,
}

impl ErrorContext {
    pub fn of_query(query: &Query) -> ErrorContext {
        ErrorContext {
            main_name: query.name(),
            modules: vec![ModuleSource { text: query.text.clone(), location: None }],
            ..ErrorContext::default()
        }
    }

    pub fn add_modules(&mut self, program: &Program) {
        let source = |module: &xcleave_xquery::ir::Module| ModuleSource {
            text: module.text.to_string(),
            location: module.location.clone(),
        };
        self.modules = program.modules.iter().map(source).collect();
    }

    /// What finds a span in the modules that it has now.
    pub fn locator(&self) -> impl Fn(Span) -> Option<Location> + use<> {
        let (main_name, modules) = (self.main_name.clone(), self.modules.clone());
        let sources = ErrorContext { main_name, modules, ..ErrorContext::default() };
        move |span| sources.locate(span, None)
    }

    pub fn run_error(&self, error: RunError) -> Error {
        match error {
            RunError::Query(error) => self.query_error(error),
            RunError::Input(fault) => input_error(*fault),
            RunError::NoDocument(message) => Error::new(ErrorKind::Input, message),
            RunError::System { action, source } => Error::system(action, source),
            RunError::Memory { message, span } => Error::new(ErrorKind::System, message)
                .at(span.and_then(|span| self.locate(span, None))),
        }
    }

    pub fn query_error(&self, error: xcleave_xquery::Error) -> Error {
        let Some(code) = error.code() else {
            return Error::new(ErrorKind::System, error.message());
        };
        let code = match (code.uri(), code.prefix()) {
            (namespaces::ERR | "", _) => code.local().into(),
            (_, "") => code.expanded(),
            _ => code.lexical().into(),
        };
        if let Some(RunError::Input(fault)) = error.host_cause() {
            return input_error(InputFault::clone(fault)).coded(Some(code));
        }
        let location = error.span().and_then(|span| self.locate(span, error.module()));
        let advice = (self.lacks_input && error.is("XPDY0002"))
            .then_some("no input was given: name a file after the expression, or pipe one in")
            .or_else(|| hints::on_query_error(&error, location.as_ref()));
        let on_variable = hints::on_number_variable(&error, &self.variables);
        Error::new(ErrorKind::Query, error.message())
            .coded(Some(code))
            .at(location)
            .in_data(error.file().map(data_location))
            .advise(advice.or(on_variable.as_deref()))
    }

    pub fn expect_query(&self, program: &Program, advice: Option<&str>) -> Result<(), Error> {
        if !program.is_updating {
            return Ok(());
        }
        let message = "this expression is an update, and has no result";
        Err(self.body_error(program, "XUST0001", message).advise(advice))
    }

    pub fn expect_update(&self, program: &Program, advice: &str) -> Result<(), Error> {
        let body = &program.body.expr.kind;
        if program.is_updating || matches!(body, ExprKind::Literal(value) if value.is_empty()) {
            return Ok(());
        }
        let message = "this expression returns a value, and updates nothing";
        Err(self.body_error(program, "XUST0002", message).advise(advice))
    }

    /// An error about the body of the query as a whole.
    fn body_error(&self, program: &Program, code: &str, message: &str) -> Error {
        self.query_error(xcleave_xquery::Error::new(code, message).at(program.body.expr.span))
    }

    fn locate(&self, span: Span, module: Option<&ModuleSource>) -> Option<Location> {
        let ModuleSource { text, location } = module.or(self.modules.get(span.module as usize))?;
        let path =
            location.as_deref().and_then(uri::to_path).map(|path| path.display().to_string());
        let file = path.unwrap_or_else(|| location.as_ref().unwrap_or(&self.main_name).clone());
        Some(Location::in_text(file, text, span.start as usize..span.end as usize))
    }
}

/// For an error that no query has caused. [`ErrorContext::run_error`] also finds the place in a query.
#[doc(hidden)]
impl From<RunError> for Error {
    fn from(error: RunError) -> Error {
        ErrorContext::default().run_error(error)
    }
}

fn data_location(place: &FileLocation) -> DataLocation {
    let (line, column) = place.position.unzip();
    DataLocation { file: place.file.clone(), line, column, is_updated: place.is_updated }
}

fn input_error(input: InputFault) -> Error {
    let InputFault { name, line, column, excerpt, excerpt_column, fault } = input;
    let offset = |characters: usize| {
        excerpt.char_indices().nth(characters).map_or(excerpt.len(), |(at, _)| at)
    };
    let highlight = offset(excerpt_column)..offset(excerpt_column + 1);
    Error::new(ErrorKind::Input, &fault.message)
        .at(Some(Location { file: name, line, column, excerpt, highlight }))
        .advise(fault.advice())
}
