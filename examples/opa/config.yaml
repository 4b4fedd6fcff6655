services:
  whocan:
    url: ${WHOCAN_URL}
    credentials:
      bearer:
        token: ${WHOCAN_KEY}

bundles:
  whocan:
    service: whocan
    resource: /v1/opa/bundle?types=document,folder
    polling:
      min_delay_seconds: 1
      max_delay_seconds: 2
