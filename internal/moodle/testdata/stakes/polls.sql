INSERT INTO mdl_choice_answers (id, choiceid, userid) VALUES (1, 2, 3), (2, 2, 4), (3, 2, 5);
INSERT INTO mdl_feedback_completed (id, feedback, userid) VALUES (1, 1, 3), (2, 1, 4);
INSERT INTO mdl_feedback_value (id, item, completed) VALUES (1, 8, 1), (2, 8, 2);
