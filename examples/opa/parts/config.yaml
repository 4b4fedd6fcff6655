services:
  whocan:
    url: ${WHOCAN_URL}
    credentials:
      bearer:
        token: ${WHOCAN_KEY}

# Each bundle has a `part` of its own. Add one for each organization, or for each set of types.
bundles:
  acme-documents:
    service: whocan
    resource: /v1/opa/bundle?organization=acme&types=document&part=acme-documents
    polling: &polling
      min_delay_seconds: 1
      max_delay_seconds: 2
  acme-folders:
    service: whocan
    resource: /v1/opa/bundle?organization=acme&types=folder&part=acme-folders
    polling: *polling
