package moodle

import "github.com/riskgate/riskgate/riskclient"

// Sensitive is a set of the kinds of harm that an access can do. It is empty for ordinary use.
type Sensitive = riskclient.Sensitive

// The kinds.
const (
	Grades     = riskclient.Grades
	Answers    = riskclient.Answers
	People     = riskclient.People
	Account    = riskclient.Account
	Privileges = riskclient.Privileges
	Settings   = riskclient.Settings
	Code       = riskclient.Code
	Messages   = riskclient.Messages
	Content    = riskclient.Content

	AllSensitive = riskclient.AllSensitive
)

// SensitiveNamed returns the kind with that name, or 0.
func SensitiveNamed(name string) Sensitive { return riskclient.SensitiveNamed(name) }
