INSERT INTO mdl_survey (id, course, name) VALUES (90, 4, 'Survey');
INSERT INTO mdl_course_modules (id, course, module, instance) SELECT 9001, 4, id, 90 FROM mdl_modules WHERE name = 'survey';
INSERT INTO mdl_survey_answers (id, survey, userid, question) VALUES (1, 90, 3, 1), (2, 90, 4, 1);
