//! Who a request is from: its address, and its credentials.

use std::net::{IpAddr, SocketAddr};

use axum::{
    extract::ConnectInfo,
    http::{Extensions, HeaderMap, header},
};
use whocan_service::{Presumed, Service};
use whocan_types::{Problem, ProblemCode};

use crate::Protection;

const CLAIMS_HEADER: &str = "x-jwt-claims";

/// The key or token of a request. A bearer token, even a bad one, outranks the cookie.
pub(crate) fn credential<'a>(service: &Service, headers: &'a HeaderMap) -> Option<&'a str> {
    match headers.get(header::AUTHORIZATION) {
        Some(value) => {
            let (scheme, token) = value.to_str().ok()?.split_once(' ')?;
            scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
        }
        None => headers
            .get_all(header::COOKIE)
            .iter()
            .find_map(|value| service.session_token(value.to_str().ok()?)),
    }
}

fn peer(extensions: &Extensions) -> Option<IpAddr> {
    extensions.get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip().to_canonical())
}

impl Protection {
    fn is_proxy(&self, address: IpAddr) -> bool {
        self.trusted_proxies.iter().any(|network| network.contains(&address))
    }

    /// The nearest address that is not one of our proxies. Whatever is before it could be made up.
    pub(crate) fn address(&self, headers: &HeaderMap, extensions: &Extensions) -> Option<IpAddr> {
        let mut address = peer(extensions)?;
        let lines = headers.get_all("x-forwarded-for").iter().rev();
        let mut hops = lines.flat_map(|line| line.to_str().unwrap_or_default().rsplit(','));
        while self.is_proxy(address) {
            let Some(hop) = hops.next().map(str::trim) else { break };
            let Ok(next) = hop.parse().or_else(|_| hop.parse::<SocketAddr>().map(|it| it.ip()))
            else {
                break;
            };
            address = next.to_canonical();
        }
        Some(address)
    }

    pub(crate) async fn caller(
        &self,
        service: &Service,
        headers: &HeaderMap,
        extensions: &Extensions,
    ) -> Result<Presumed, Problem> {
        let token = credential(service, headers);
        let forwarded: Vec<_> = headers.get_all(CLAIMS_HEADER).iter().collect();
        let is_trusted =
            self.trust_jwt_claims && peer(extensions).is_some_and(|it| self.is_proxy(it));
        let refuse = |detail: &str| Err(Problem::new(ProblemCode::Unauthenticated, detail));
        // A mesh may pass on the token that it verified. Our own keys and sessions have no dots.
        match (forwarded.as_slice(), token) {
            ([], _) => service.presume(token).await,
            (_, Some(token)) if !is_trusted || !token.contains('.') => {
                service.presume(Some(token)).await
            }
            _ if !is_trusted => {
                refuse("The `x-jwt-claims` header is not trusted from this address.")
            }
            ([claims], _) => {
                let claims = String::from_utf8_lossy(claims.as_bytes());
                Box::pin(service.authenticate_forwarded(&claims)).await.map(Into::into)
            }
            _ => refuse("There is more than one `x-jwt-claims` header."),
        }
    }
}
