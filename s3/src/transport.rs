//! Sits between object_store and its HTTP client, where each attempt at a request can be seen.

use std::sync::{Arc, Mutex};

use http_body_util::BodyExt;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService, ReqwestConnector,
};
use object_store::{ClientOptions, HeaderValue};
use xcleave_xml::lock;
use xcleave_xml::storage::Traffic;

use crate::rewrite::RequestRewrite;

tokio::task_local! {
    /// The version that an upload may replace when it is completed. S3 checks that in the same step as it replaces
    /// the object, but object_store has no way to ask for it.
    pub static REPLACED: Option<HeaderValue>;
}

/// Counts the requests and bytes of the clients that it connects.
#[derive(Clone, Debug, Default)]
pub struct TrafficCounter(Arc<Mutex<Traffic>>);

#[derive(Debug)]
struct CountingClient {
    client: HttpClient,
    counter: TrafficCounter,
}

impl TrafficCounter {
    pub fn traffic(&self) -> Traffic {
        *lock(&self.0)
    }

    pub fn count(&self, more: Traffic) {
        *lock(&self.0) += more;
    }
}

impl HttpConnector for TrafficCounter {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        // This fails only if the program has chosen a provider already.
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but needs only a C compiler to build"
        )]
        let provider = rustls::crypto::ring::default_provider();
        _ = provider.install_default();
        let client = ReqwestConnector::default().connect(options)?;
        Ok(HttpClient::new(CountingClient { client, counter: self.clone() }))
    }
}

#[async_trait::async_trait]
impl HttpService for CountingClient {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let names = || request.headers().keys().map(|name| name.as_str());
        if names().any(|name| name.starts_with("x-aws-ec2-metadata-token")) {
            return self.client.execute(request).await.map_err(without_role);
        }
        let rewrite = RequestRewrite::apply(&mut request)?;
        let has =
            |parameter: &str| request.uri().query().is_some_and(|query| query.contains(parameter));
        let mut traffic =
            Traffic { uploaded: request.body().content_length() as u64, ..Traffic::default() };
        match request.method().as_str() {
            "GET" | "HEAD" if !has("list-type=") => traffic.gets = 1,
            "DELETE" => traffic.deletes = 1,
            _ => traffic.puts = 1,
        }
        self.counter.count(traffic);
        if request.method() == "POST"
            && has("uploadId=")
            && let Ok(Some(version)) = REPLACED.try_with(Clone::clone)
        {
            request.headers_mut().insert("if-match", version);
        }
        let (is_download, is_head) =
            (traffic.gets > 0 && rewrite.is_none(), request.method() == "HEAD");
        let (mut head, body) = self.client.execute(request).await.map_err(repeatable)?.into_parts();
        if is_head {
            // object_store passes on only some headers, but all extensions.
            head.extensions.insert(head.headers.clone());
        }
        let counter = self.counter.clone();
        let body = HttpResponseBody::new(body.map_frame(move |frame| {
            let downloaded = frame.data_ref().map_or(0, |bytes| bytes.len() as u64);
            counter.count(Traffic { downloaded, ..Traffic::default() });
            frame
        }));
        // object_store resumes a download that breaks off, but gives up if a listing or another answer does.
        let body = match is_download && head.status.is_success() {
            true => body,
            false => {
                let body = body.bytes().await.map_err(repeatable)?;
                if let Some(rewrite) = rewrite {
                    if rewrite.is_unsupported(head.status.as_u16()) {
                        head.status = reqwest::StatusCode::METHOD_NOT_ALLOWED;
                    }
                    rewrite.adapt(&mut head.headers, &mut head.extensions, &body);
                }
                body.into()
            }
        };
        Ok(HttpResponse::from_parts(head, body))
    }
}

/// Has a request tried again after its connection was dropped. None of ours does harm if it arrives twice.
fn repeatable(error: HttpError) -> HttpError {
    match error.kind() {
        HttpErrorKind::Connect | HttpErrorKind::Timeout => error,
        _ => HttpError::new(HttpErrorKind::Request, error),
    }
}

/// With no keys, the machine is asked for those of its role. Outside a cloud nothing answers, however often it is asked.
fn without_role(error: HttpError) -> HttpError {
    match error.kind() {
        HttpErrorKind::Connect | HttpErrorKind::Timeout => {
            HttpError::new(HttpErrorKind::Unknown, error)
        }
        _ => error,
    }
}
