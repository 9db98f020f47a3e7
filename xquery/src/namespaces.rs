//! The namespaces that the specifications define, and that of xcleave.

pub use xcleave_xml::{XML_NAMESPACE as XML, XMLNS_NAMESPACE as XMLNS};

pub const XS: &str = "http://www.w3.org/2001/XMLSchema";
pub const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
pub const FN: &str = "http://www.w3.org/2005/xpath-functions";
pub const MATH: &str = "http://www.w3.org/2005/xpath-functions/math";
pub const MAP: &str = "http://www.w3.org/2005/xpath-functions/map";
pub const ARRAY: &str = "http://www.w3.org/2005/xpath-functions/array";
pub const LOCAL: &str = "http://www.w3.org/2005/xquery-local-functions";
pub const ERR: &str = "http://www.w3.org/2005/xqt-errors";
pub const OUTPUT: &str = "http://www.w3.org/2010/xslt-xquery-serialization";
/// The namespace of the functions that xcleave adds.
pub const XCLEAVE: &str = "urn:xcleave:functions";
/// The namespace of annotations and options whose names have no prefix.
pub const XQUERY: &str = "http://www.w3.org/2012/xquery";

/// The prefixes that a query need not declare.
pub const PREDECLARED: &[(&str, &str)] = &[
    ("xml", XML),
    ("xs", XS),
    ("xsi", XSI),
    ("fn", FN),
    ("math", MATH),
    ("map", MAP),
    ("array", ARRAY),
    ("local", LOCAL),
    ("err", ERR),
    ("output", OUTPUT),
    ("xcleave", XCLEAVE),
];

/// Whether a query may not declare functions or annotations in this namespace.
pub(crate) fn is_reserved(uri: &str) -> bool {
    [XML, XS, XSI, FN, MATH, MAP, ARRAY, XQUERY].contains(&uri)
}

/// Whether a prefix and a URI may not go together.
pub(crate) fn is_forbidden_binding(prefix: &str, uri: &str) -> bool {
    prefix == "xmlns" || uri == XMLNS || (prefix == "xml") != (uri == XML)
}
