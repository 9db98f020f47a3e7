//! Says why a request failed, in words of our own: a server's answer may repeat the access key and the session token.

use std::error::Error;
use std::io::{self, ErrorKind};

use object_store::client::{HttpError, HttpErrorKind};
use xcleave_xml::storage::RemoteError;

pub type Result<T> = std::result::Result<T, S3Error>;

/// An error that all who wait for one request can have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct S3Error {
    kind: ErrorKind,
    message: String,
}

impl S3Error {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub fn other(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Other, message)
    }

    pub fn changed() -> Self {
        Self::other("the object changed during the run")
    }

    pub fn cancelled() -> Self {
        Self::other("the request was cancelled")
    }

    pub fn is_missing(&self) -> bool {
        self.kind == ErrorKind::NotFound
    }

    /// Whether the server has refused a request that not every server has, or every user may make.
    pub fn is_refusal(&self) -> bool {
        matches!(self.kind, ErrorKind::PermissionDenied | ErrorKind::Unsupported)
    }

    pub fn and(self, more: &str) -> Self {
        Self { message: format!("{}; {more}", self.message), ..self }
    }

    /// The same failure, of a request for a version that was there.
    pub fn of_version(self) -> Self {
        if self.is_missing() { Self::other("the object was removed during the run") } else { self }
    }

    /// `status` is that of HTTP, and `code` the one in the answer, which that to a HEAD request lacks.
    fn answered(status: u16, code: Option<&str>) -> Self {
        let said =
            code.map_or_else(|| format!("HTTP {status}"), |code| format!("HTTP {status}, {code}"));
        let denied = |why: &str| Self::new(ErrorKind::PermissionDenied, format!("{why} ({said})"));
        match (status, code.unwrap_or_default()) {
            (_, "NoSuchBucket") => Self::other("there is no such bucket"),
            (_, "NoSuchUpload") => Self::other("its upload was aborted from elsewhere"),
            (404, _) => Self::new(ErrorKind::NotFound, "there is no such object"),
            (412, _) | (_, "ConditionalRequestConflict") => Self::changed(),
            (_, "AuthorizationHeaderMalformed") => Self::elsewhere(),
            (
                _,
                "InvalidAccessKeyId" | "SignatureDoesNotMatch" | "InvalidToken" | "ExpiredToken",
            ) => denied("access is denied: the keys are wrong or have expired"),
            (401 | 403, _) => denied("access is denied"),
            (400 | 405 | 501, _) => Self::new(
                ErrorKind::Unsupported,
                format!("the server refused the request ({said})"),
            ),
            (429 | 503, _) => {
                Self::other(format!("the server was still too busy after all retries ({said})"))
            }
            _ => Self::other(format!("the server refused the request ({said})")),
        }
    }

    fn elsewhere() -> Self {
        Self::other("the bucket is in another region; name that in AWS_REGION")
    }
}

impl From<object_store::Error> for S3Error {
    fn from(error: object_store::Error) -> Self {
        let causes = || {
            std::iter::successors(Some(&error as &(dyn Error + 'static)), |&cause| cause.source())
        };
        let root = causes().last().map(ToString::to_string).unwrap_or_default();
        if let Some(http) = causes().find_map(|cause| cause.downcast_ref::<HttpError>()) {
            let what = match http.kind() {
                HttpErrorKind::Connect => "the server cannot be reached",
                HttpErrorKind::Timeout => "the server did not answer in time",
                _ => "the connection to the server failed",
            };
            // With no keys, the first request is the one that asks the machine for those of its role.
            return Self::other(match error.to_string().contains("/latest/api/token") {
                true => "there are no keys; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into(),
                false => format!("{what} ({root})"),
            });
        }
        // object_store keeps the type that holds the status to itself.
        let status =
            root.split_once("status code: ").and_then(|(_, rest)| rest.get(..3)?.parse().ok());
        let code = root.split_once("<Code>").and_then(|(_, rest)| Some(rest.split_once('<')?.0));
        let code = code
            .filter(|code| code.len() < 64 && code.bytes().all(|byte| byte.is_ascii_alphabetic()));
        match status {
            Some(status) => Self::answered(status, code),
            None if root.contains("error response") => Self::answered(200, code),
            None if root.contains("redirect") => Self::elsewhere(),
            None => Self::other(root),
        }
    }
}

impl From<S3Error> for io::Error {
    fn from(S3Error { kind, message }: S3Error) -> Self {
        Self::new(kind, RemoteError(message))
    }
}
