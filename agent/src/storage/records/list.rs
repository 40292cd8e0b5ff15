//! Filtered lists, paged by a cursor.

use nuncio_did::encoding::{base64url, from_base64url};
use serde::Deserialize;

use super::filter::Filter;
use super::record::Record;
use super::store::{Row, Store};
use crate::base::error::{Error, Result};

const DEFAULT_PAGE_SIZE: usize = 100;
const MAX_PAGE_SIZE: usize = 1000;

#[derive(Clone, Debug, Default, Deserialize, utoipa::IntoParams)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct ListQuery {
    /// An AIP-160 filter, such as `status:pending AND definition_id:abc`.
    pub filter: Option<String>,
    /// 100 unless given. More than 1,000 counts as 1,000.
    #[serde(alias = "page_size")]
    pub page_size: Option<usize>,
    /// The `nextPageToken` of the page before.
    #[serde(alias = "page_token")]
    pub page_token: Option<String>,
    /// `createdAt`, or `createdAt desc` for the newest first.
    #[serde(alias = "order_by")]
    pub order_by: Option<String>,
}

pub struct Page<T> {
    pub items: Vec<T>,
    /// Empty on the last page.
    pub next_page_token: String,
}

impl<T> Page<T> {
    pub fn map<U>(self, view: impl FnMut(T) -> U) -> Page<U> {
        Page {
            items: self.items.into_iter().map(view).collect(),
            next_page_token: self.next_page_token,
        }
    }
}

impl ListQuery {
    fn descends(&self) -> Result<bool> {
        let order = self.order_by.as_deref().unwrap_or_default().replace('_', "").to_lowercase();
        match order.split_whitespace().collect::<Vec<_>>()[..] {
            [] | ["createdat"] | ["createdat", "asc"] => Ok(false),
            ["createdat", "desc"] => Ok(true),
            _ => Err(Error::invalid("orderBy must be `createdAt` or `createdAt desc`")),
        }
    }
}

impl Store {
    /// One page of the records in `scope` that pass the query's filter.
    pub async fn list<R: Record>(
        &self,
        query: &ListQuery,
        scope: Filter,
        max_filter: usize,
    ) -> Result<Page<Row<R>>> {
        let filter =
            scope.and(Filter::parse(query.filter.as_deref().unwrap_or_default(), max_filter)?);
        let (condition, mut params) = self.settle::<R>(filter.to_sql::<R>(&self.vault)?).await?;
        let (beyond, order, start) =
            if query.descends()? { ("<", "DESC", i64::MAX) } else { (">", "ASC", 0) };
        // A token fits one list, since in another it would skip records without a word.
        let list = self.blind(&[R::TABLE, order, &format!("{filter:?}")])[..12].to_owned();
        let cursor = match query.page_token.as_deref().filter(|token| !token.is_empty()) {
            None => start,
            Some(token) => {
                let cursor = from_base64url(token)
                    .and_then(|text| str::from_utf8(&text).ok()?.strip_prefix(&list)?.parse().ok());
                cursor.ok_or_else(|| {
                    Error::invalid("pageToken does not come from a list with this filter and order")
                })?
            }
        };
        params.push(cursor.into());
        let size = query
            .page_size
            .filter(|size| *size > 0)
            .unwrap_or(DEFAULT_PAGE_SIZE)
            .min(MAX_PAGE_SIZE);
        let mut found = self
            .select::<R>(
                &format!("{condition} AND seq {beyond} ? ORDER BY seq {order} LIMIT {}", size + 1),
                params,
            )
            .await?;
        let more = found.len() > size;
        found.truncate(size);
        let last = found.last().filter(|_| more);
        let next_page_token =
            last.map(|last| base64url(format!("{list}{}", last.seq))).unwrap_or_default();
        Ok(Page { items: found, next_page_token })
    }
}
