package blocked

import (
	"golang.org/x/text/language"
)

// Cause is why a request did not reach Moodle.
type Cause int

// The causes.
const (
	Denied      Cause = iota // by policy
	Unreadable               // the gateway could not tell what it does
	TooLarge                 // past a limit
	Unavailable              // a dependency is down
)

// phrases is all that the gateway says in one language.
type phrases struct {
	causes                                      [Unavailable + 1]struct{ title, message string }
	unchanged, help, reference, detail          string
	back, signInAgain, signInHint, signInByHand string
}

var languages = map[string]*phrases{
	"en": {
		causes: [...]struct{ title, message string }{
			Denied:      {"This action is blocked", "The site's security rules do not allow this right now."},
			Unreadable:  {"This request could not be read", "Go back, reload the page and try again."},
			TooLarge:    {"This request is too large", "Send less at a time, or choose a smaller file."},
			Unavailable: {"The site is briefly unavailable", "Your access could not be checked. Wait a moment, then reload this page."},
		},
		unchanged:    "Nothing was changed.",
		help:         "If you need help, give this reference to your help desk.",
		reference:    "Reference",
		detail:       "Details",
		back:         "Go back",
		signInAgain:  "Sign in again",
		signInHint:   "To continue, confirm that it is you. You will come back to where you were.",
		signInByHand: "Sign out and sign in again to continue.",
	},
	"ru": {
		causes: [...]struct{ title, message string }{
			Denied:      {"Действие заблокировано", "Правила безопасности сайта сейчас не разрешают это действие."},
			Unreadable:  {"Не удалось прочитать запрос", "Вернитесь назад, обновите страницу и повторите попытку."},
			TooLarge:    {"Запрос слишком большой", "Отправьте меньше данных за один раз или выберите файл поменьше."},
			Unavailable: {"Сайт временно недоступен", "Не удалось проверить доступ. Подождите немного и обновите эту страницу."},
		},
		unchanged:    "Никакие данные не изменены.",
		help:         "Если нужна помощь, сообщите этот код службе поддержки.",
		reference:    "Код обращения",
		detail:       "Подробности",
		back:         "Вернуться назад",
		signInAgain:  "Войти заново",
		signInHint:   "Чтобы продолжить, подтвердите, что это вы. После входа вы вернётесь на прежнюю страницу.",
		signInByHand: "Чтобы продолжить, выйдите и войдите заново.",
	},
}

// Languages lists the languages of the page.
var Languages = []string{"en", "ru"}

// Language returns the page's language that an Accept-Language header ranks
// highest, or else the fallback.
func Language(acceptLanguage, fallback string) string {
	// Parsing is quadratic in the worst case, and no browser sends this much.
	const maxHeader = 256
	tags, _, _ := language.ParseAcceptLanguage(acceptLanguage[:min(len(acceptLanguage), maxHeader)])
	for _, tag := range tags {
		if base, confidence := tag.Base(); confidence == language.Exact && languages[base.String()] != nil {
			return base.String()
		}
	}
	if languages[fallback] != nil {
		return fallback
	}
	return Languages[0]
}
