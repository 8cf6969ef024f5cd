INSERT INTO mdl_event (id, courseid, userid) VALUES (901, 2, 5), (902, 0, 3), (903, 0, 5);
INSERT INTO mdl_post (id, module, userid, courseid, usermodified) VALUES (901, 'blog', 3, 0, NULL), (902, 'notes', 3, 2, 5);
INSERT INTO mdl_badge (id, courseid) VALUES (901, 2);
INSERT INTO mdl_badge_issued (badgeid, userid) VALUES (901, 3), (901, 4);
INSERT INTO mdl_competency_plan (id, userid) VALUES (901, 3);
