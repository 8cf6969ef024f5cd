-- Draft areas of teacher1 (context 17) and student1 (15), whose sources say what the cases do.
INSERT INTO mdl_files (component, filearea, filename, contextid, itemid, userid, source) VALUES
	('user', 'draft', 'a', 17, 1, 5, 'O:8:"stdClass":2:{s:6:"source";N;s:8:"original";s:204:"YTo2OntzOjk6ImNvbnRleHRpZCI7aTo4NztzOjk6ImNvbXBvbmVudCI7czoxMDoibW9kX2ZvbGRlciI7czo2OiJpdGVtaWQiO2k6MDtzOjg6ImZpbGVhcmVhIjtzOjc6ImNvbnRlbnQiO3M6ODoiZmlsZXBhdGgiO3M6MToiLyI7czo4OiJmaWxlbmFtZSI7czoxOiJhIjt9";}'),
	('user', 'draft', 'a', 17, 2, 5, 'O:8:"stdClass":2:{s:6:"source";N;s:8:"original";s:196:"YTo2OntzOjk6ImNvbnRleHRpZCI7aToxNztzOjk6ImNvbXBvbmVudCI7czo0OiJ1c2VyIjtzOjY6Iml0ZW1pZCI7aTowO3M6ODoiZmlsZWFyZWEiO3M6NzoicHJpdmF0ZSI7czo4OiJmaWxlcGF0aCI7czoxOiIvIjtzOjg6ImZpbGVuYW1lIjtzOjE6ImEiO30=";}'),
	('user', 'draft', 'a', 17, 3, 5, NULL),
	('user', 'draft', 'a', 17, 4, 3, 'O:8:"stdClass":2:{s:6:"source";N;s:8:"original";s:232:"YTo2OntzOjk6ImNvbnRleHRpZCI7aTo4NjtzOjk6ImNvbXBvbmVudCI7czoyMToiYXNzaWduc3VibWlzc2lvbl9maWxlIjtzOjY6Iml0ZW1pZCI7aTowO3M6ODoiZmlsZWFyZWEiO3M6MTY6InN1Ym1pc3Npb25fZmlsZXMiO3M6ODoiZmlsZXBhdGgiO3M6MToiLyI7czo4OiJmaWxlbmFtZSI7czoxOiJhIjt9";}'),
	('user', 'draft', 'a', 17, 5, 5, 'O:8:"stdClass":2:{s:6:"source";N;s:8:"original";s:196:"YTo2OntzOjk6ImNvbnRleHRpZCI7aToxNDtzOjk6ImNvbXBvbmVudCI7czo2OiJiYWNrdXAiO3M6NjoiaXRlbWlkIjtpOjA7czo4OiJmaWxlYXJlYSI7czo2OiJjb3Vyc2UiO3M6ODoiZmlsZXBhdGgiO3M6MToiLyI7czo4OiJmaWxlbmFtZSI7czoxOiJhIjt9";}'),
	('user', 'draft', 'a', 17, 6, 2, NULL),
	('user', 'draft', 'a', 17, 7, 5, 'O:8:"stdClass":2:{s:6:"source";N;s:8:"original";s:208:"YTo2OntzOjk6ImNvbnRleHRpZCI7aToyNztzOjk6ImNvbXBvbmVudCI7czo5OiJtb2RfZm9ydW0iO3M6NjoiaXRlbWlkIjtpOjA7czo4OiJmaWxlYXJlYSI7czoxMDoiYXR0YWNobWVudCI7czo4OiJmaWxlcGF0aCI7czoxOiIvIjtzOjg6ImZpbGVuYW1lIjtzOjE6ImEiO30=";}'),
	('user', 'draft', 'a', 15, 1, 4, 'O:8:"stdClass":2:{s:6:"source";N;s:8:"original";s:232:"YTo2OntzOjk6ImNvbnRleHRpZCI7aTo4NjtzOjk6ImNvbXBvbmVudCI7czoyMToiYXNzaWduc3VibWlzc2lvbl9maWxlIjtzOjY6Iml0ZW1pZCI7aTowO3M6ODoiZmlsZWFyZWEiO3M6MTY6InN1Ym1pc3Npb25fZmlsZXMiO3M6ODoiZmlsZXBhdGgiO3M6MToiLyI7czo4OiJmaWxlbmFtZSI7czoxOiJhIjt9";}'),
	('user', 'draft', 'a', 15, 2, 5, 'O:8:"stdClass":2:{s:6:"source";N;s:8:"original";s:204:"YTo2OntzOjk6ImNvbnRleHRpZCI7aTo4NztzOjk6ImNvbXBvbmVudCI7czoxMDoibW9kX2ZvbGRlciI7czo2OiJpdGVtaWQiO2k6MDtzOjg6ImZpbGVhcmVhIjtzOjc6ImNvbnRlbnQiO3M6ODoiZmlsZXBhdGgiO3M6MToiLyI7czo4OiJmaWxlbmFtZSI7czoxOiJhIjt9";}');
INSERT INTO mdl_comments (id, contextid, userid) VALUES (901, 29, 3), (902, 29, 4);
INSERT INTO mdl_block_instances (id, parentcontextid) VALUES (901, 13);
INSERT INTO mdl_contentbank_content (id, contextid) VALUES (901, 13), (902, 13);
INSERT INTO mdl_ltiservice_gradebookservices (gradeitemid, ltilinkid) VALUES (901, 1);
