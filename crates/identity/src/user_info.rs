//! The user info endpoint, which for some providers is the only source of groups and addresses.

use chrono::TimeDelta;

use crate::{Claims, Error, Provider, Result, Timestamp, signature::Jwt};

impl Provider {
    /// [`Error::Refused`] if the provider answers, but with nothing that can be used.
    pub(crate) async fn user_info(
        &self,
        endpoint: &str,
        access_token: &str,
        subject: &str,
        now: Timestamp,
    ) -> Result<Claims> {
        let answer = self.discovery.http.get_as(endpoint, access_token).await?;
        let status = answer.status().as_u16();
        let failure = format!("The provider's user info endpoint answered {status}.");
        let claims = match status {
            200 => match serde_json::from_slice(answer.body()) {
                Ok(claims) => claims,
                Err(_) => self.signed_user_info(answer.body(), now).await?,
            },
            400 | 401 | 403 => return Err(Error::Refused(failure)),
            _ => return Err(Error::Unavailable(failure)),
        };
        if claims.subject() != subject {
            return Err(Error::Refused("The user info is about another subject.".into()));
        }
        Ok(claims)
    }

    async fn signed_user_info(&self, body: &[u8], now: Timestamp) -> Result<Claims> {
        let unusable = |fault: &str| Error::Refused(format!("The user info {fault}"));
        let text = String::from_utf8_lossy(body);
        let jwt =
            Jwt::parse(text.trim()).map_err(|_| unusable("is neither JSON nor a signed JWT."))?;
        self.must_have_signed(&jwt, TimeDelta::zero(), now).await.map_err(|error| match error {
            Error::Refused(cause) => unusable(&format!("cannot be verified. {cause}")),
            outage => outage,
        })?;
        let (claims, client) = (jwt.claims, self.client()?.id.as_str());
        if claims.text("iss").is_some_and(|issuer| issuer != self.issuer())
            || (claims.has("aud") && !claims.audiences().contains(&client))
        {
            return Err(unusable("is from another issuer, or for another client."));
        }
        Ok(claims)
    }
}
