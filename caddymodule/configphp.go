package caddymodule

import "errors"

func (c *MoodleConfig) readConfigPHP(*moodleSite) error {
	return errors.New("config: this build cannot read config.php; set database")
}
