//! Translates function calls, references to functions, and inline functions.

use xcleave_atomic::AtomicType;
use xcleave_syntax::ast::{self, Argument};
use xcleave_xml::QName;

use super::FunctionRegistry;
use super::declarations::declare_function;
use super::expr::folded_cast;
use super::names::did_you_mean;
use super::scope::Compiler;
use crate::builtin::ContextDefault;
use crate::ir::{BuiltinCall, Cast, CastTarget, Closure, Expr, ExprKind as K, FunctionId, Span};
use crate::{BuiltinId, BuiltinRef, Error, Result, SchemaType, namespaces};

/// What a name and an arity stand for.
pub(crate) enum Callee {
    User(FunctionId),
    Builtin(BuiltinRef),
    Constructor(CastTarget),
}

impl Callee {
    /// Finds a function that no module declares.
    pub(crate) fn predefined(
        builtins: &'static FunctionRegistry,
        name: &QName,
        arity: usize,
    ) -> Option<Callee> {
        if name.uri() != namespaces::XS {
            return builtins.by_name(name, arity).map(Callee::Builtin);
        }
        Some(Callee::Constructor(
            match SchemaType::from_local_name(name.local()).filter(|_| arity == 1)? {
                SchemaType::Atomic(atomic) if !atomic.is_abstract() => CastTarget::Atomic(atomic),
                SchemaType::List(member) => CastTarget::List(member),
                _ => return None,
            },
        ))
    }
}

impl Compiler<'_> {
    fn callee(&self, written: &ast::Name, arity: usize) -> Result<(QName, Callee)> {
        let name = self.statics.qname(written, &self.settings.default_function_namespace)?;
        let declared =
            self.visible.functions.get(&(name.clone(), arity)).map(|id| Callee::User(*id));
        let callee = declared.or_else(|| Callee::predefined(self.builtins, &name, arity));
        let unknown = || self.explain_unknown(written, &name, arity);
        let callee =
            callee.ok_or_else(|| self.statics.error("XPST0017", unknown(), written.span))?;
        Ok((name, callee))
    }

    fn explain_unknown(&self, written: &ast::Name, name: &QName, arity: usize) -> String {
        let mut declared: Vec<_> = self.visible.functions.keys().collect();
        declared.sort();
        let declared = declared.into_iter().map(|(name, arity)| (name.clone(), *arity..=*arity));
        let constructors = AtomicType::ALL.iter().filter(|atomic| !atomic.is_abstract());
        let constructors = constructors
            .map(|atomic| (QName::new("xs", namespaces::XS, atomic.local_name()), 1..=1));
        let builtins = self.builtins.declarations().map(|own| (own.qname(), own.arities()));
        let mut known: Vec<_> = declared.chain(builtins).chain(constructors).collect();

        let is_variadic =
            self.builtins.declarations().any(|own| own.is_variadic() && own.qname() == *name);
        let shown = if is_variadic { 3 } else { usize::MAX };
        let namesakes = known.iter().filter(|(own, _)| own == name);
        let mut arities: Vec<_> =
            namesakes.flat_map(|(_, arities)| arities.clone().take(shown)).collect();
        if !arities.is_empty() {
            arities.sort_unstable();
            let arities = arities.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
            let more = if is_variadic { " or more" } else { "" };
            return format!(
                "the number of arguments of {written} must be {arities}{more}, not {arity}"
            );
        }
        let is_hidden = |function: &crate::ir::UserFunction| {
            function.private && function.name.as_ref() == Some(name)
        };
        if self.program.functions.iter().any(is_hidden) {
            return format!("the function {written} is private to its module");
        }
        known.sort_by_key(|(own, _)| own.uri() != name.uri());
        let candidates = known.iter().map(|(own, _)| (own.local().to_owned(), own.to_string()));
        let hint = did_you_mean(name.local(), candidates);
        format!("the function {written}#{arity} is not known{hint}")
    }

    /// A call of the built-in function with this identifier.
    pub fn builtin(&self, id: BuiltinId, args: Vec<Expr>) -> Result<K> {
        let function = self.builtins.by_id(id, args.len());
        let function = function.ok_or_else(|| {
            Error::new("XPST0017", format!("the function {id:?}#{} is not known", args.len()))
        })?;
        Ok(K::Builtin(BuiltinCall { function, args, statics: self.statics.clone() }))
    }

    fn arguments(&mut self, args: &[Argument]) -> Result<Vec<Option<Expr>>> {
        let argument = |arg: &Argument| match arg {
            Argument::Expr(expr) => self.expr(expr).map(Some),
            Argument::Placeholder => Ok(None),
        };
        args.iter().map(argument).collect()
    }

    pub fn call(&mut self, name: &ast::Name, args: &[Argument]) -> Result<K> {
        let span = self.statics.span(name.span);
        if args.contains(&Argument::Placeholder) {
            let target = Expr::new(self.function_reference(name, args.len())?, span);
            return self.dynamic_call(Box::new(target), args);
        }
        let (_, callee) = self.callee(name, args.len())?;
        let mut args: Vec<_> = self.arguments(args)?.into_iter().flatten().collect();
        match callee {
            Callee::User(id) => Ok(K::Call(id, args)),
            Callee::Builtin(function) => self.builtin_call(function, args, span),
            Callee::Constructor(target) => {
                let operand = args.pop().unwrap_or_else(|| Expr::empty(span));
                let statics = self.statics.clone();
                Ok(folded_cast(Box::new(Cast { operand, target, allows_empty: true, statics })))
            }
        }
    }

    fn builtin_call(&self, mut function: BuiltinRef, mut args: Vec<Expr>, span: Span) -> Result<K> {
        if let Some((default, explicit)) = function.context_default() {
            let item = Expr::new(K::ContextItem, span);
            args.push(match default {
                ContextDefault::Item => item,
                ContextDefault::String => {
                    Expr::new(self.builtin(BuiltinId::String, vec![item])?, span)
                }
            });
            function = explicit;
        }
        Ok(match function.id() {
            Some(BuiltinId::Position) => K::Position,
            Some(BuiltinId::Last) => K::Last,
            Some(BuiltinId::True) => K::Literal(true.into()),
            Some(BuiltinId::False) => K::Literal(false.into()),
            _ => K::Builtin(BuiltinCall { function, args, statics: self.statics.clone() }),
        })
    }

    pub fn dynamic_call(&mut self, target: Box<Expr>, args: &[Argument]) -> Result<K> {
        let args = self.arguments(args)?;
        Ok(if args.iter().all(Option::is_some) {
            K::DynamicCall(target, args.into_iter().flatten().collect())
        } else {
            K::PartialCall(target, args)
        })
    }

    pub fn function_reference(&self, name: &ast::Name, arity: usize) -> Result<K> {
        if arity == usize::MAX {
            return Err(Error::new("FOAR0002", "the arity is too large"));
        }
        Ok(match self.callee(name, arity)? {
            (_, Callee::User(function)) => K::Closure(Closure { function, captured: Vec::new() }),
            (_, Callee::Builtin(function)) => K::BuiltinItem(function, self.statics.clone()),
            (name, Callee::Constructor(target)) => {
                K::Literal(target.constructor_function(name, self.statics.clone()).into())
            }
        })
    }

    pub fn inline_function(&mut self, written: &ast::InlineFunction, span: ast::Span) -> Result<K> {
        let mut function = declare_function(None, &written.header, &self.statics, span)?;
        let (body, captures) = self.capturing_body(&written.header.params, &written.body)?;
        let captured =
            captures.iter().map(|(outer, _)| Expr::new(K::Local(*outer), function.span)).collect();
        function.body = body;
        function.captures = captures.into_iter().map(|(_, own)| own).collect();
        self.program.functions.push(function);
        Ok(K::Closure(Closure { function: FunctionId(self.program.functions.len() - 1), captured }))
    }
}
