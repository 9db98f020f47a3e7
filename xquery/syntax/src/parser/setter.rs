//! The declarations that change a setting of the static context.

use super::Parser;
use crate::ast::*;
use crate::error::Result;

const DECIMAL_FORMAT_PROPERTIES: [&str; 11] = [
    "decimal-separator",
    "grouping-separator",
    "infinity",
    "minus-sign",
    "NaN",
    "percent",
    "per-mille",
    "zero-digit",
    "digit",
    "pattern-separator",
    "exponent-separator",
];

impl Parser<'_> {
    /// The declaration that starts with `declare keyword`, if there is such a setting.
    pub(super) fn setter(&mut self, keyword: &str) -> Result<Option<DeclarationKind>> {
        use DeclarationKind as D;
        let production: fn(&mut Self) -> Result<D> = match keyword {
            "namespace" => |parser| parser.namespace_binding().map(D::Namespace),
            "boundary-space" => |parser| parser.preservation().map(D::BoundarySpace),
            "construction" => |parser| parser.preservation().map(D::Construction),
            "base-uri" => |parser| parser.uri().map(D::BaseUri),
            "ordering" => Self::ordering,
            "copy-namespaces" => Self::copy_namespaces,
            "revalidation" => Self::revalidation,
            "default" => Self::default_setter,
            "decimal-format" => |parser| {
                let name = parser.name("the name of a decimal format")?;
                parser.decimal_format(Some(name))
            },
            _ => return Ok(None),
        };
        self.expect("declare")?;
        self.expect(keyword)?;
        production(self).map(Some)
    }

    fn default_setter(&mut self) -> Result<DeclarationKind> {
        use DeclarationKind as D;
        type Production<'a> = fn(&mut Parser<'a>) -> Result<D>;
        let productions: [(&str, Production); 5] = [
            ("element", |parser| parser.default_namespace().map(D::DefaultElementNamespace)),
            ("function", |parser| parser.default_namespace().map(D::DefaultFunctionNamespace)),
            ("collation", |parser| parser.uri().map(D::DefaultCollation)),
            ("decimal-format", |parser| parser.decimal_format(None)),
            ("order", |parser| {
                parser.expect("empty")?;
                parser.empty_order().map(D::EmptyOrder)
            }),
        ];
        self.expect_one_of(&productions)?(self)
    }

    fn default_namespace(&mut self) -> Result<UriLiteral> {
        self.expect("namespace")?;
        self.uri()
    }

    fn preservation(&mut self) -> Result<Preservation> {
        self.expect_one_of(&[("preserve", Preservation::Preserve), ("strip", Preservation::Strip)])
    }

    fn ordering(&mut self) -> Result<DeclarationKind> {
        self.expect_one_of(&[("ordered", ()), ("unordered", ())])
            .map(|()| DeclarationKind::Ordering)
    }

    fn copy_namespaces(&mut self) -> Result<DeclarationKind> {
        let preserve = self.expect_one_of(&[("preserve", true), ("no-preserve", false)])?;
        self.expect(",")?;
        let inherit = self.expect_one_of(&[("inherit", true), ("no-inherit", false)])?;
        Ok(DeclarationKind::CopyNamespaces { preserve, inherit })
    }

    fn revalidation(&mut self) -> Result<DeclarationKind> {
        use Revalidation::*;
        let modes = [("strict", Strict), ("lax", Lax), ("skip", Skip)];
        self.expect_one_of(&modes).map(DeclarationKind::Revalidation)
    }

    fn decimal_format(&mut self, name: Option<Name>) -> Result<DeclarationKind> {
        let mut properties = Vec::new();
        while DECIMAL_FORMAT_PROPERTIES.contains(&self.token.text) {
            let property = self.advance().text.to_owned();
            self.expect("=")?;
            properties.push((property, self.string()?));
        }
        Ok(DeclarationKind::DecimalFormat { name, properties })
    }
}
