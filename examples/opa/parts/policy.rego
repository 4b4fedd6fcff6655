package parts

# input: {"subject": "user:dana", "permission": "edit", "resource": "document:wordmark"}

default allow := false

# Someone who is not named gets what the wildcard of their type has.
wildcard := concat(":", [split(input.subject, ":")[0], "*"])

# The answer of each part that holds the resource.
answers contains answer if {
	some part in data.whocan_parts
	people := object.get(part.permissions[input.resource], input.permission, {})
	answer := object.get(people, input.subject, object.get(people, wildcard, false))
}

# Parts are polled one by one, so two that hold the same resource may disagree for a moment.
allow if {
	regex.match(`^[^\s:#]+:[^\p{Z}\p{Cc}#]+$`, input.subject)
	answers == {true}
}
