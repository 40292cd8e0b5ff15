//! The links that carry invitations.

use nuncio_did::encoding::from_any_base64;
use nuncio_did::json;
use percent_encoding::percent_decode_str;

use super::invitation::Invitation;
use crate::error::DecodeError;

/// What a scanned or pasted link turns out to be.
#[derive(Clone, Debug, PartialEq)]
pub enum Link {
    /// It held the invitation.
    Long(Box<Invitation>),
    /// The invitation must be fetched from this URL.
    Short(String),
}

impl Link {
    /// Reads a link, as it is copied from a mail, a chat or the source of a page. White space is
    /// dropped, since mail programs wrap long ones.
    pub fn parse(text: &str, max_depth: usize) -> Result<Self, DecodeError> {
        let text = bare(text);
        let text = text.as_str();
        let parameter = |name: &str| {
            text.split(['?', '#', '&'])
                .skip(1)
                .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
        };
        let Some(encoded) = ["_oob", "oob", "c_i", "d_m"].into_iter().find_map(parameter) else {
            let fetchable = ["http://", "https://"]
                .iter()
                .any(|scheme| text.to_ascii_lowercase().starts_with(scheme));
            let refusal = || {
                DecodeError::new(
                    "the link has no `_oob`, `oob`, `c_i` or `d_m` parameter, and is not an http URL",
                )
            };
            return fetchable.then(|| Self::Short(text.to_owned())).ok_or_else(refusal);
        };
        let encoded = percent_decode_str(encoded).decode_utf8_lossy();
        let is_base64 = |char: char| char.is_ascii_alphanumeric() || "+/-_=".contains(char);
        let bytes =
            from_any_base64(encoded.split(|char| !is_base64(char)).next().unwrap_or_default());
        let bytes = bytes.ok_or_else(|| {
            DecodeError::new("the link's invitation is not base64url; it may be cut short")
        })?;
        let value = json::parse(&bytes, max_depth)
            .map_err(|error| DecodeError::new(format!("the link's invitation is {error}")))?;
        Ok(Self::Long(Box::new(Invitation::parse(value)?)))
    }
}

/// The link without the quotes, brackets and punctuation around it, and without HTML's escapes.
fn bare(text: &str) -> String {
    let is_invisible =
        |char: &char| char.is_whitespace() || matches!(char, '\u{feff}' | '\u{200b}' | '\u{ad}');
    let text: String = text.chars().filter(|char| !is_invisible(char)).collect();
    let text = ["&amp;", "&#38;", "&#x26;", "\\u0026"]
        .iter()
        .fold(text, |text, escape| text.replace(escape, "&"));
    let is_around = |char: char| "<>()[]{}\"'`“”‘’«»*".contains(char);
    let is_after = |char: char| is_around(char) || ".,;:!?".contains(char);
    text.trim_start_matches(is_around).trim_end_matches(is_after).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::out_of_band::Draft;

    #[test]
    fn links_are_written_unpadded_and_read_however_they_arrive() {
        for label in ["???", "~~~~", ">>>>>"] {
            let invitation = Invitation::new(Draft {
                from: "did:example:a",
                label: Some(label),
                ..Draft::default()
            });
            let url = invitation.url("https://a.example/");
            let encoded = url.split_once("_oob=").unwrap().1;
            assert!(!encoded.contains(['=', '+', '/']));
            let padding = "=".repeat((4 - encoded.len() % 4) % 4);
            for link in [
                url.clone(),
                format!("{url}{padding}"),
                format!("{url}{}&x=1", padding.replace('=', "%3D")),
                format!("didcomm://invite#_oob={}", encoded.replace('-', "+").replace('_', "/")),
                format!(" <{}\r\n  {}>\n", &url[..60], &url[60..]),
                url.replace("?_oob", "?lang=en&amp;_oob"),
                format!("'{url}'"),
                format!("(“{url}”)."),
                format!("[open]({url}), and then wait"),
            ] {
                assert_eq!(
                    Link::parse(&link, 64).unwrap(),
                    Link::Long(Box::new(invitation.clone())),
                    "{link}"
                );
            }
        }
    }

    #[test]
    fn short_and_malformed_links_are_told_apart() {
        assert!(matches!(Link::parse("https://a.example/?_oobid=1", 64), Ok(Link::Short(_))));
        for link in [
            "https://a.example/?_oob=eyJ0",
            "https://a.example/?_oob=!",
            "hello",
            "https://a.example/?_oob=e30",
        ] {
            assert!(Link::parse(link, 64).is_err(), "{link}");
        }
    }
}
