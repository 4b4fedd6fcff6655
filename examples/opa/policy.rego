package app

# input: {"subject": "user:dana", "permission": "edit", "resource": "document:wordmark"}

default allow := false

people := data.whocan.permissions[input.resource][input.permission]

# Someone who is not named gets what the wildcard of their type has.
everyone := object.get(people, concat(":", [split(input.subject, ":")[0], "*"]), false)

allow if {
	regex.match(`^[^\s:#]+:[^\p{Z}\p{Cc}#]+$`, input.subject)
	object.get(people, input.subject, everyone) == true
}
