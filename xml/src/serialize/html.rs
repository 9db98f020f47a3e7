//! What the HTML and XHTML output methods know about elements and attributes.

const XHTML: &str = "http://www.w3.org/1999/xhtml";
const SVG: &str = "http://www.w3.org/2000/svg";
const MATHML: &str = "http://www.w3.org/1998/Math/MathML";

const VOID: &str = "area base br col embed hr img input link meta param";
const VOID_BEFORE_5: &str = "basefont frame isindex";
const VOID_IN_5: &str = "keygen source track wbr";
const INLINE: &str = "a abbr acronym applet area audio b basefont bdi bdo big br button canvas \
    cite code data datalist del dfn em embed font i iframe img input ins kbd keygen label map mark \
    math meter noscript object output picture progress q ruby s samp script select slot small span \
    strike strong sub sup svg template textarea time tt u var video wbr";
const FORMATTED: &str = "pre script style textarea title";
const BOOLEAN: &str = "allowfullscreen async autofocus autoplay checked compact controls declare \
    default defer disabled formnovalidate hidden inert ismap itemscope loop multiple muted nohref \
    nomodule noresize noshade novalidate nowrap open playsinline readonly required reversed scoped \
    seamless selected typemustmatch";

/// Each attribute that holds a URI, with the elements on which it does.
const URI_ATTRIBUTES: &[(&str, &str)] = &[
    ("action", "form"),
    ("archive", "object"),
    ("background", "body"),
    ("cite", "blockquote del ins q"),
    ("classid", "object"),
    ("codebase", "applet object"),
    ("data", "object"),
    ("datasrc", "button div input object select span table textarea"),
    ("for", "script"),
    ("formaction", "button input"),
    ("href", "a area base link"),
    ("icon", "command"),
    ("longdesc", "frame iframe img"),
    ("manifest", "html"),
    ("name", "a"),
    ("poster", "video"),
    ("profile", "head"),
    ("src", "audio embed frame iframe img input script source track video"),
    ("usemap", "img input object"),
    ("value", "input"),
];

/// The markup language being written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MarkupDialect {
    Xml,
    Xhtml1,
    Xhtml5,
    Html4,
    Html5,
}

impl MarkupDialect {
    /// Whether the syntax is HTML's rather than XML's.
    pub fn is_html(self) -> bool {
        matches!(self, Self::Html4 | Self::Html5)
    }

    pub fn is_version_5(self) -> bool {
        matches!(self, Self::Xhtml5 | Self::Html5)
    }

    /// Whether elements in the namespace `uri` are HTML elements.
    pub fn recognizes(self, uri: &str) -> bool {
        match self {
            Self::Xml => false,
            Self::Xhtml1 => uri == XHTML,
            Self::Html4 => uri.is_empty(),
            Self::Xhtml5 | Self::Html5 => uri.is_empty() || uri == XHTML,
        }
    }

    /// Whether elements in the namespace `uri` lose their prefix.
    pub fn drops_prefix(self, uri: &str) -> bool {
        self.is_version_5() && matches!(uri, XHTML | SVG | MATHML)
    }

    /// Whether `local` is among the space-separated `names`.
    pub fn is_among(self, local: &str, names: &str) -> bool {
        let exact = self == Self::Xhtml1;
        names.split(' ').any(|n| if exact { n == local } else { n.eq_ignore_ascii_case(local) })
    }

    pub fn is_void(self, local: &str) -> bool {
        let more = if self.is_version_5() { VOID_IN_5 } else { VOID_BEFORE_5 };
        self.is_among(local, VOID) || self.is_among(local, more)
    }

    /// Whether whitespace next to the element would show.
    pub fn is_inline(self, uri: &str, local: &str) -> bool {
        match (uri, local) {
            (SVG, "svg") | (MATHML, "math") => self != Self::Xml,
            _ => self.recognizes(uri) && self.is_among(local, INLINE),
        }
    }

    /// Whether whitespace inside the element would show.
    pub fn is_formatted(self, local: &str) -> bool {
        self.is_among(local, FORMATTED)
    }

    /// Whether the attribute is written as its name alone.
    pub fn minimizes(self, attribute: &str, value: &str) -> bool {
        self.is_html() && attribute.eq_ignore_ascii_case(value) && self.is_among(attribute, BOOLEAN)
    }

    pub fn holds_uri(self, element: &str, attribute: &str) -> bool {
        URI_ATTRIBUTES.iter().any(|(name, elements)| {
            self.is_among(attribute, name) && self.is_among(element, elements)
        })
    }
}
