//! Sets up the context of a case, and runs its queries.

use std::sync::Arc;

use xcleave_atomic::{Collation, DecimalFormat};
use xcleave_xml::QName;
use xcleave_xquery::output::Parameters;
use xcleave_xquery::update::CheckedUpdates;
use xcleave_xquery::{
    CompileOptions, Context, Environment, Inputs, Item, Program, Result, Sequence, SequenceBuilder,
    compile,
};

use crate::catalog::{Case, Member, Role};
use crate::options::Way;
use crate::partitioned::Files;
use crate::resources::{CaseModules, CaseResources, Documents};

/// The one collation of the suite's own.
const CASE_BLIND: &str = "http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind";

/// The result of a case that raised no error.
pub struct Answer {
    pub items: Sequence,
    /// What the query's `output:` options declare.
    pub serialization: Arc<Parameters>,
}

/// The values that a query is given.
#[derive(Clone, Default)]
struct Bindings {
    context_item: Option<Item>,
    variables: Vec<(QName, Sequence)>,
}

/// One case, with its resources.
pub struct Session<'a> {
    case: &'a Case,
    documents: Arc<Documents>,
    resources: Arc<CaseResources>,
    options: CompileOptions,
}

impl<'a> Session<'a> {
    pub fn new(case: &'a Case, documents: &Arc<Documents>) -> Result<Session<'a>> {
        let environment = &case.environment;
        let resources = Arc::new(CaseResources::new(environment.clone(), documents.clone()));
        let mut options = CompileOptions {
            resources: resources.clone(),
            base_uri: case.queries.first().and_then(|query| environment.base_uri(&query.file)),
            modules: Arc::new(CaseModules(case.modules.clone())),
            collations: vec![(CASE_BLIND.into(), Collation::case_blind())],
            default_collation: environment.default_collation.clone(),
            ..CompileOptions::default()
        };
        for (prefix, uri) in &environment.namespaces {
            match prefix.as_str() {
                "" => options.default_element_namespace = Some(uri.clone()),
                _ => options.namespaces.push((prefix.clone(), uri.clone())),
            }
        }
        for format in &environment.decimal_formats {
            let properties =
                format.properties.iter().map(|(name, value)| (name.as_str(), value.as_str()));
            options
                .decimal_formats
                .push((format.name.clone(), DecimalFormat::from_properties(properties)?));
        }
        Ok(Session { case, documents: documents.clone(), resources, options })
    }

    /// Runs the queries of the case.
    pub fn run(&self, way: Way) -> Result<Answer> {
        let mut bindings = self.bindings()?;
        let mut files = Files::of(&self.case.environment).filter(|_| way == Way::Partitioned);
        let mut answer = Answer { items: Sequence::empty(), serialization: Arc::default() };
        for (step, query) in self.case.queries.iter().enumerate() {
            if step > 0 && bindings.context_item.is_none() {
                // The queries that follow an update look at the first source through the context item.
                bindings.context_item = bindings.variables.iter().find_map(|(_, value)| {
                    value.single().filter(|item| item.as_node().is_some()).cloned()
                });
                files.iter_mut().for_each(Files::focus_on_first);
            }
            let program = self.compile(&query.text, &bindings)?;
            answer.serialization = program.serialization.clone();
            files = files.filter(|files| files.can_run(&program));
            answer.items = match &mut files {
                Some(files) => files.run(program, self.inputs(bindings.clone()))?,
                None => self.run_whole(program, &mut bindings)?,
            };
        }
        Ok(answer)
    }

    fn run_whole(&self, program: Program, bindings: &mut Bindings) -> Result<Sequence> {
        let environment = Environment::new(Arc::new(program), self.inputs(bindings.clone()));
        let mut context = Context::new(&environment);
        let items = context.run()?;
        let updates = context.take_updates();
        if !updates.is_empty() {
            let updates = updates.check()?;
            updates.store(&*self.resources)?;
            bindings.apply(&updates);
        }
        Ok(items)
    }

    /// Evaluates an expression of the catalog, such as an assertion or the value of a parameter. The first
    /// variable is also the context item, if it is one item.
    pub fn evaluate(&self, expression: &str, variables: &[(&str, &Sequence)]) -> Result<Sequence> {
        let named =
            variables.iter().map(|(name, value)| (QName::unqualified(name), (*value).clone()));
        let context_item = variables.first().and_then(|(_, value)| value.single().cloned());
        let bindings = Bindings { context_item, variables: named.collect() };
        let environment =
            Environment::new(Arc::new(self.compile(expression, &bindings)?), self.inputs(bindings));
        Context::new(&environment).run()
    }

    fn compile(&self, text: &str, bindings: &Bindings) -> Result<Program> {
        let variables = bindings.variables.iter().map(|(name, _)| name.clone()).collect();
        compile(text, &CompileOptions { variables, ..self.options.clone() })
    }

    fn inputs(&self, Bindings { context_item, variables }: Bindings) -> Inputs {
        Inputs { context_item, variables, resources: self.resources.clone(), ..Inputs::default() }
    }

    fn bindings(&self) -> Result<Bindings> {
        let environment = &self.case.environment;
        for collection in &environment.collections {
            let mut items = SequenceBuilder::new();
            for member in &collection.members {
                match member {
                    Member::Source(source) => items.push(self.documents.get(source)?),
                    Member::Query(expression) => items.append(self.evaluate(expression, &[])?)?,
                }
            }
            self.resources.add_collection(collection.uri.clone(), items.finish());
        }
        let mut bindings = Bindings::default();
        for source in environment.all_sources() {
            match &source.role {
                Role::ContextItem => {
                    bindings.context_item = Some(self.documents.get(source)?.into())
                }
                Role::Variable(name) => {
                    bindings.variables.push((name.clone(), self.documents.get(source)?.into()))
                }
                Role::Unbound => {}
            }
        }
        for (name, expression) in &environment.parameters {
            bindings.variables.push((name.clone(), self.evaluate(expression, &[])?));
        }
        if let Some(expression) = &environment.context_item {
            bindings.context_item = self.evaluate(expression, &[])?.get(0);
        }
        Ok(bindings)
    }
}

impl Bindings {
    /// Puts the updated document in the place of each one that is bound.
    fn apply(&mut self, updates: &CheckedUpdates) {
        let updated =
            |item: Item| item.as_node().map(|node| updates.apply_to(node).into()).unwrap_or(item);
        self.context_item = self.context_item.take().map(updated);
        for (_, value) in &mut self.variables {
            *value = value.iter().map(updated).collect();
        }
    }
}
